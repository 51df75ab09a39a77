#include "ofdm/receive/format_2/phase_loop.h"
#include "dsp/samples.h"
#include "ofdm/receive/format_2/subcarrier_vectors.h"

namespace gr::zrm::format_2 {

namespace {

/// The loop runs only on strong signals, where one word measures the phase well. So it takes most
/// of each error, and leaves a little in case the word was wrong.
constexpr double loop_gain = 0.8;

} // namespace

phase_loop::phase_loop(const coset_code& code) : d_code(code), d_decoder(code) {}

void phase_loop::undo_slip(double phase, const std::vector<double>& errors, gr_complex* end) const
{
    const double step = two_pi / d_code.q(), slip = step * std::round(phase / step);
    if (slip == 0)
        return;
    // The loop most likely slipped where it was pushed hardest that way.
    const auto from = slip > 0 ? std::max_element(errors.begin(), errors.end())
                               : std::min_element(errors.begin(), errors.end());
    gr_complex* first = end - (errors.end() - from) * d_code.length();
    std::transform(first, end, first,
                   [rotation = phasor(slip)](gr_complex decided) { return decided * rotation; });
}

std::vector<gr_complex> phase_loop::decide(const std::vector<symbol_role>& roles,
                                           const equalised_words& words,
                                           const iterative_decoder::checkpoint& check_time)
{
    const int length = d_code.length();
    std::vector<gr_complex> decided(words.subcarriers.size()), derotated(length);
    std::vector<uint8_t> bits(d_code.bits()), symbols(length);
    double phase = 0;
    std::vector<double> errors;
    size_t first = 0;
    for (const symbol_role role : roles) {
        if (role != symbol_role::payload) {
            undo_slip(phase, errors, decided.data() + first);
            phase = 0;
            errors.clear();
            continue;
        }
        check_time();
        const gr_complex back = phasor(-phase);
        for (int i = 0; i < length; ++i)
            derotated[i] = words.subcarriers[first + i] * back;
        d_decoder.decode_words(derotated.data(), 1, bits.data(), symbols.data());
        d_code.modulate(symbols.data(), 1, &decided[first]);
        const gr_complex correlation = inner_product_of(derotated.data(), &decided[first], length);
        phase += loop_gain * errors.emplace_back(std::arg(correlation));
        first += length;
    }
    return decided;
}

} // namespace gr::zrm::format_2
