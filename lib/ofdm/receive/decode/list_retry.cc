#include "ofdm/receive/decode/list_retry.h"
#include "ofdm/receive/channel/subcarrier_vectors.h"

#include <algorithm>
#include <queue>

namespace gr::zrm {

namespace {

/// The symbols that are listed have at most so many subcarriers: 256 of 32. Long codes list 8.
constexpr int listed_subcarriers = 8192, fewest_listed = 8;
/// A search of a thousand tries seldom reaches further down any one symbol's list.
constexpr int most_places = 32;
/// A frame is given up when its symbols expect this many errors among them. Even among 20
/// suspects, five errors can fall in 15,000 ways. In a header, it is half of the symbols.
constexpr int most_errors = 5, most_errors_in_few = 3;
/// Sets that change one symbol twice are passed over. In a header nearly all do, so this bounds
/// how many are looked at for each try.
constexpr int most_sets_per_try = 2;

/// The least certain symbols of a frame, and their other messages.
struct suspect_lists {
    struct candidate {
        float cost; ///< how much less likely than the decided message, in nats
        int suspect, place;
    };
    std::vector<std::pair<float, int>> suspects; ///< each one's fit, and its index
    std::vector<uint8_t> bits;                   ///< [suspect][place][bit]
    std::vector<candidate> candidates;           ///< the cheapest first; none if it is hopeless

    suspect_lists(frame_symbols& symbols, int count)
    {
        const size_t length = symbols.length(), width = symbols.modulation().bits_per_symbol();
        const gr_complex* equalised = symbols.equalised().subcarriers.data();
        for (int index = 0; index < count; ++index) {
            const gr_complex* own = equalised + index * length;
            const float fit = inner_product_of(own, symbols.believed(index), length).real() /
                              std::sqrt(inner_product_of(own, own, length).real());
            suspects.emplace_back(std::isfinite(fit) ? fit : 0, index);
        }
        // The worst come first, so that a hopeless frame costs little.
        std::sort(suspects.begin(), suspects.end());
        count = std::min<int>(count, std::max<int>(listed_subcarriers / length, fewest_listed));
        bits.resize(count * most_places * width);
        const int hopeless_errors = std::clamp(count / 2, most_errors_in_few, most_errors);
        float errors = 0, chances[most_places];
        for (int i = 0; i < count && errors < hopeless_errors && !symbols.budget().is_spent();
             ++i) {
            symbols.modulation().rank(equalised + suspects[i].second * length, most_places,
                                      &bits[i * most_places * width], chances, symbols.budget());
            errors += 1 - chances[0];
            for (int place = 1; place < most_places && chances[place] > 0; ++place)
                candidates.push_back({std::log(chances[0]) - std::log(chances[place]), i, place});
        }
        candidates.resize(errors < hopeless_errors ? candidates.size() : 0);
        std::sort(candidates.begin(), candidates.end(),
                  [](auto& a, auto& b) { return a.cost < b.cost; });
    }
};

} // namespace

std::optional<int> retry_by_list(frame_symbols& symbols,
                                 int count,
                                 int limit,
                                 const symbol_setter& set_symbol,
                                 const std::function<bool()>& is_intact)
{
    if (limit == 0 || !symbols.budget().allows_retry())
        return std::nullopt;
    const suspect_lists lists(symbols, count);
    const auto& candidates = lists.candidates;
    const size_t width = symbols.modulation().bits_per_symbol();

    // A set of candidates is its last member and the set before that. Taking the cheapest set,
    // and queueing it with the next candidate added or in place of its last, visits all in order.
    struct change {
        int last, rest;
    };
    constexpr int none = -1;
    std::vector<change> changes;
    std::priority_queue<std::pair<float, int>> queue;
    const auto enqueue = [&](int next, int rest, float saving) {
        if (next == static_cast<int>(candidates.size()))
            return;
        queue.emplace(saving - candidates[next].cost, changes.size());
        changes.push_back({next, rest});
    };
    const auto apply = [&](int set, bool undo) {
        for (; set != none; set = changes[set].rest) {
            const auto [_, suspect, place] = candidates[changes[set].last];
            set_symbol(lists.suspects[suspect].second,
                       &lists.bits[(suspect * most_places + (undo ? 0 : place)) * width]);
        }
    };
    const auto repeats_a_symbol = [&](const change& set) {
        for (int other = set.rest; other != none; other = changes[other].rest)
            if (candidates[changes[other].last].suspect == candidates[set.last].suspect)
                return true;
        return false;
    };

    enqueue(0, none, 0);
    for (int tries = 0, sets = 0;
         tries < limit && sets < most_sets_per_try * limit && !queue.empty(); ++sets) {
        const auto [saving, index] = queue.top();
        const change set = changes[index];
        queue.pop();
        enqueue(set.last + 1, set.rest, saving + candidates[set.last].cost);
        if (repeats_a_symbol(set))
            continue;
        enqueue(set.last + 1, index, saving);
        ++tries;
        apply(index, false);
        if (is_intact())
            return tries;
        apply(index, true);
    }
    return std::nullopt;
}

} // namespace gr::zrm
