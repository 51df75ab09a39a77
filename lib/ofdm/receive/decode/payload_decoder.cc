#include "ofdm/receive/decode/payload_decoder.h"
#include "ofdm/receive/decode/list_retry.h"

namespace gr::zrm {

namespace {

/// Hard decisions are worth a try where the channel could carry this many times the symbols' bits.
constexpr double hard_decision_margin = 2;
/// The estimate grows from the pilots by decisions where they leave the phase uncertain by this
/// many radians over q, a tenth of the way to a wrong PSK symbol. The decisions must be mostly
/// right, by the SNR that the pilots themselves have.
constexpr double phase_uncertainty_for_growth = 0.3, growth_margin = 1.5;
/// From such an estimate, and from the pilots alone. More turns saved no packet in simulation.
constexpr int turns_after_growth = 2, most_turns = 4;
/// The rounds end after so many, or when the expected errors twice fail to fall by 3%. In
/// simulation, going on past either saved no packet.
constexpr int most_rounds = 12, most_stalled_rounds = 2;
constexpr double least_progress = 0.97;
/// With more wrong symbols than this, flipping the ten or so least certain bits cannot help.
constexpr double most_errors_for_flipping = 5;
/// In nanoseconds, for each bit in a round of the outer code.
constexpr double round_cost = 40;

bool holds(frame& contents, const bit_string& bits)
{
    contents.set_bits(bits);
    return contents.is_intact();
}

} // namespace

std::optional<int> payload_decoder::decode(frame_symbols& symbols, frame& contents) const
{
    if (holds(contents, symbols.bits()))
        return 0;
    return retry_by_list(
        symbols, symbols.size(), d_retries,
        [&](int index, const uint8_t* bits) { contents.set_word(index, bits); },
        [&] { return contents.is_intact(); });
}

std::optional<int> payload_decoder::decode(frame_symbols& symbols,
                                           frame& contents,
                                           int data_bits,
                                           pilot_estimator& channel)
{
    const int width = symbols.modulation().bits_per_symbol();
    if (!d_outer || !d_outer->order().is_for(contents.size_in_bits(), data_bits, width))
        d_outer.emplace(contents.size_in_bits(), data_bits, width);
    d_rounds = 0;
    const double rate = 1.0 * width / symbols.length();
    if (symbols.capacity() > hard_decision_margin * rate) {
        symbols.decide(symbols.size());
        if (holds(contents, d_outer->order().frame_in(symbols.bits())))
            return 0;
    }

    const channel_summary heard = channel.summary();
    if (std::log2(1 + heard.power / heard.noise) > growth_margin * rate &&
        std::sqrt(channel.error() / heard.power) * symbols.modulation().rotations() >
            phase_uncertainty_for_growth) {
        channel.grow(symbols.decider(), symbols.budget());
        symbols.equalise();
        if (take_turns(turns_after_growth, symbols, contents, channel))
            return d_rounds;
        if (!symbols.budget().allows_retry())
            return std::nullopt;
        // A deep fade can mislead the decisions, so the pilots get their own chance.
        channel.refine(nullptr, symbols.budget());
        symbols.equalise();
    }
    return take_turns(most_turns, symbols, contents, channel) ? std::optional(d_rounds)
                                                              : std::nullopt;
}

bool payload_decoder::take_turns(int count,
                                 frame_symbols& symbols,
                                 frame& contents,
                                 pilot_estimator& channel)
{
    demapper& modulation = symbols.modulation();
    work_budget& budget = symbols.budget();
    d_from_outer.assign(d_outer->order().sources().size(), 1);
    d_from_symbols.resize(d_from_outer.size());
    for (int turn = 0; turn < count; ++turn) {
        if (turn > 0) {
            if (!budget.allows_retry())
                return false;
            channel.refine(
                [&](int index) {
                    return std::pair(symbols.believed(index), modulation.confidence(index));
                },
                budget);
            symbols.equalise();
        }
        modulation.observe(symbols.equalised(), turn, budget);
        if (budget.is_spent())
            return false;
        const bool is_intact = iterate(symbols, contents);
        for (size_t index = 0; index < size_t(symbols.size()); ++index)
            modulation.likeliest(index, &symbols.bits()[index * modulation.bits_per_symbol()]);
        if (is_intact)
            return true;
    }
    return d_expected_errors <= most_errors_for_flipping &&
           d_outer->flip_uncertain_bits(d_retries,
                                        [&](auto& bits) { return holds(contents, bits); });
}

bool payload_decoder::iterate(frame_symbols& symbols, frame& contents)
{
    demapper& modulation = symbols.modulation();
    double fewest = INFINITY;
    for (int round = 0, stalled = 0; round < most_rounds && stalled < most_stalled_rounds;
         ++round) {
        modulation.demap(d_from_outer.data(), d_from_symbols.data(), symbols.budget());
        ++d_rounds;
        if (holds(contents, d_outer->decode(d_from_symbols.data(), d_from_outer.data())))
            return true;
        d_expected_errors = 0;
        for (int index = 0; index < symbols.size(); ++index)
            d_expected_errors += 1 - modulation.confidence(index);
        stalled = d_expected_errors < least_progress * fewest ? 0 : stalled + 1;
        fewest = std::min(fewest, d_expected_errors);
        symbols.budget().spend(round_cost * d_from_outer.size());
        if (symbols.budget().is_spent())
            break;
    }
    return false;
}

} // namespace gr::zrm
