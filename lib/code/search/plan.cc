#include "code/search/plan.h"

namespace gr::zrm {

namespace {

/// Computing a path's rank is a tenth of the time that a short, clean word takes, so ranks come
/// from a table while that is small: 6! = 720 entries.
constexpr int longest_tabled_path = 6;

class planner
{
public:
    explicit planner(search_plan& plan) : d_plan(plan), d_code(plan.code) {}

    void plan_single_block(int block)
    {
        const int monomial = d_code.block_start[block], order = __builtin_popcount(monomial);
        for (int variables = d_code.free_count; variables >= 0; --variables) {
            step next = path_step(step::fold, variables, block);
            next.monomial = monomial;
            next.shift = d_code.shift(order + (variables > 0));
            next.opens_block = variables == d_code.free_count;
            add(next, d_code.q >> next.shift);
        }
    }

    void plan_blocks_together()
    {
        for (int variables = d_code.free_count; variables >= 0; --variables) {
            if (step next = path_step(step::edge, variables, 0); next.slots > 0) {
                next.shift = d_code.shift(1);
                add(next, 1);
            }
            const int first = d_code.shift(variables > 0);
            for (int low = first; low < d_code.h; low += d_plan.digit_bits) {
                const digit place = {variables, low, std::min(low + d_plan.digit_bits, d_code.h)};
                add_operation(component_op::open_digit, place);
                plan_node(place, 0, d_code.blocks);
                add_operation(component_op::close_digit, place);
            }
            if (variables > 0)
                add_operation(component_op::add_halves, {variables, 0, 0});
        }
    }

private:
    /// Bits `low` to `high` of the coefficients that go with one free variable, or with none.
    struct digit {
        int variables, low, high;
    };

    step path_step(step::kind decides, int variables, int block) const
    {
        step next{};
        next.decides = decides;
        next.variables = variables;
        next.block = block;
        next.starts = 1;
        if (d_code.paths == 0 || variables < 2)
            return next;
        const int depth = d_code.free_count - variables;
        const path_slots last = slots_of_rank(d_code.last_ranks[block], d_code.free_count);
        next.slots = variables - 1;
        next.last_edge = last[depth + 1];
        if (depth == 0) {
            next.starts = variables;
            next.last_edge |= last[0] << (start_position - slot_position);
        }
        return next;
    }

    /// How many of the digit's bits a monomial's coefficient may use.
    int free_bits(const digit& place, int monomial) const
    {
        const int shift = d_code.shift(__builtin_popcount(monomial) + (place.variables > 0));
        return place.high - std::clamp(shift, place.low, place.high);
    }

    /// A node's offset is also the monomial that multiplies all of it.
    void plan_node(const digit& place, int offset, int size)
    {
        if (const int half = size / 2; half > 0 && free_bits(place, offset + half) > 0) {
            add_operation(component_op::to_v, place, offset, half);
            const int tables = d_plan.table_row + (size << d_plan.digit_bits);
            d_waiting.push_back({tables, tables + (size << free_bits(place, offset))});
            plan_node(place, offset + half, half);
            d_waiting.pop_back();
            add_operation(component_op::to_u, place, offset, half);
            plan_node(place, offset, half);
            add_operation(component_op::join_uv, place, offset, half);
            return;
        }
        step next{};
        next.decides = step::leaf;
        next.variables = place.variables;
        next.starts = 1;
        next.shift = place.high - free_bits(place, offset);
        next.monomial = d_code.block_start[offset];
        next.offset = offset;
        next.size = size;
        const bool last_digit = place.variables == 0 && place.high == d_code.h;
        d_waiting.push_back({offset + size, d_code.blocks});
        add(next, 1 << free_bits(place, offset), !last_digit);
        d_waiting.pop_back();
    }

    void add_operation(component_op::kind what, const digit& place, int offset = 0, int half = 0)
    {
        component_op work{};
        work.what = what;
        work.variables = place.variables;
        work.bits = free_bits(place, offset);
        work.shift = place.high - work.bits;
        work.v_bits = free_bits(place, offset + half);
        work.offset = offset;
        work.half = half;
        d_plan.operations.push_back(work);
    }

    void add(step next, int phases, bool keeps_carriers = true)
    {
        auto& spans = d_plan.spans;
        next.first_span = static_cast<int>(spans.size());
        spans.insert(spans.end(), d_waiting.begin(), d_waiting.end());
        const int carriers = d_plan.side_by_side * d_plan.parts << next.variables;
        if (keeps_carriers)
            spans.push_back({d_plan.carrier_row, d_plan.carrier_row + carriers});
        next.end_span = static_cast<int>(spans.size());

        auto& labels = d_plan.labels;
        next.first_label = static_cast<int>(labels.size());
        for (int start = 0; start < next.starts; ++start)
            for (int slot = 0; slot < std::max<int>(next.slots, 1); ++slot)
                for (int phase = 0; phase < phases; ++phase)
                    labels.push_back(start << start_position | slot << slot_position |
                                     phase << next.shift);
        next.choices = static_cast<int>(labels.size()) - next.first_label;
        next.first_operation = d_plan.steps.empty() ? 0 : d_plan.steps.back().end_operation;
        next.end_operation = static_cast<int>(d_plan.operations.size());
        d_plan.most_choices = std::max(d_plan.most_choices, next.choices);
        d_plan.steps.push_back(next);
    }

    search_plan& d_plan;
    const code_structure& d_code;
    std::vector<row_span> d_waiting; ///< rows that later operations will read
};

} // namespace

search_plan::search_plan(const code_structure& structure)
    : code(structure),
      block_by_block(code.cosets == coset_choice::path_per_block),
      side_by_side(block_by_block ? 1 : code.blocks),
      parts(code.q == 2 ? 1 : 2),
      // Wide digits decode better, but their tables must fit in memory.
      digit_bits(std::min({code.h, max_digit_bits, 1 + floor_log2(max_length / side_by_side)})),
      table_row(side_by_side > 1 ? side_by_side : 0),
      carrier_row(table_row + (2 * table_row << digit_bits)),
      rows(carrier_row + side_by_side * code.block_length * parts)
{
    planner builder(*this);
    if (side_by_side > 1)
        builder.plan_blocks_together();
    else
        for (int block = 0; block < code.blocks; ++block)
            builder.plan_single_block(block);

    if (code.paths == 0 || code.free_count > longest_tabled_path)
        return;
    path_variables path = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
    do
        ranks.push_back(rank_of_variables(path, code.free_count));
    while (std::next_permutation(path.begin(), path.begin() + code.free_count));
}

} // namespace gr::zrm
