#include "ofdm/receive/decode/frame_symbols.h"
#include "dsp/lanes.h"
#include "dsp/vectorised.h"

namespace gr::zrm {

void frame_symbols::start(const std::vector<symbol_role>& roles,
                          symbol_role role,
                          const coset_code& code,
                          resource_grid& grid,
                          work_budget& budget)
{
    d_places.clear();
    for (size_t symbol = 0; symbol < roles.size(); ++symbol)
        if (roles[symbol] == role)
            d_places.push_back(static_cast<int>(symbol));
    if (!d_demapper || d_demapper->code().text() != code.text())
        d_demapper.emplace(code);
    d_grid = &grid;
    d_budget = &budget;
    d_equalised.resize(std::min(d_equalised.size(), size()), length());
    d_bits.assign((d_places.size() * code.bits() + 7) / 8 * 8, 0);
}

ZRM_VECTORISED void frame_symbols::equalise(int first, int count)
{
    using namespace simd;
    const int length = this->length();
    // A header may name a huge payload that is given up after a few symbols.
    d_equalised.resize(std::max(d_equalised.size(), first + count), length);
    for (int index = first; index < first + count; ++index) {
        gr_complex* out = &d_equalised.subcarriers[size_t(index) * length];
        lanes received_energy{}, channel_energy{};
        for (int antenna = 0; antenna < d_grid->antennas(); ++antenna) {
            const gr_complex *received = d_grid->received(place(index), antenna),
                             *gains = d_grid->gains(place(index), antenna);
            const float* noise = d_grid->noise(place(index), antenna);
            for (int i = 0; i < length; i += samples_per_vector) {
                const lanes weight = 1 / for_both_parts(noise + i), cell = load(received + i),
                            gain = load(gains + i),
                            matched = conjugate_product(cell, gain) * weight;
                store(antenna > 0 ? load(out + i) + matched : matched, out + i);
                received_energy += cell * cell * weight;
                channel_energy += gain * gain * weight;
            }
        }
        d_equalised.received_energy[index] = sum_of_lanes(received_energy);
        d_equalised.channel_energy[index] = sum_of_lanes(channel_energy);
    }
}

double frame_symbols::capacity() const
{
    double sum = 0;
    for (const float energy : d_equalised.channel_energy)
        sum += std::log2(1 + energy / length());
    return sum / size();
}

void frame_symbols::decide(int count)
{
    d_demapper->decide(d_equalised.subcarriers.data(), count, d_bits.data(), *d_budget);
}

symbol_decider frame_symbols::decider()
{
    return [this](int symbol, int count) {
        const size_t first =
            std::lower_bound(d_places.begin(), d_places.end(), symbol) - d_places.begin();
        equalise(first, count);
        d_demapper->decide(&d_equalised.subcarriers[first * length()], count,
                           &d_bits[first * d_demapper->bits_per_symbol()], *d_budget);
        return believed(first, count);
    };
}

const gr_complex* frame_symbols::believed(int first, int count)
{
    d_believed.resize(size_t(count) * length());
    d_demapper->modulate(&d_bits[size_t(first) * d_demapper->bits_per_symbol()], count,
                         d_believed.data());
    return d_believed.data();
}

} // namespace gr::zrm
