#pragma once

#include "dsp/work_budget.h"

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/api.h>

#include <cstdint>
#include <vector>

namespace gr::zrm {

/// OFDM symbols after the matched filter, on a scale at which the noise has a power of 1.
struct equalised_symbols {
    std::vector<gr_complex> subcarriers; ///< y·conj(H), [symbol][subcarrier]
    /// |y|² and |H|², summed over each symbol.
    std::vector<float> received_energy, channel_energy;

    int size() const { return static_cast<int>(received_energy.size()); }
    void resize(size_t symbols, int length)
    {
        subcarriers.resize(symbols * length);
        received_energy.resize(symbols);
        channel_energy.resize(symbols);
    }
    /// |y − H·x|², for subcarriers x of power 1 that have this correlation with the symbol.
    float residual(int symbol, float correlation) const
    {
        return received_energy[symbol] + channel_energy[symbol] - 2 * correlation;
    }
};

/// A modulation as the receiver sees it: from a symbol's subcarriers to its bits, hard or soft.
/// What takes a budget stops early once that is spent.
class ZRM_API demapper
{
public:
    virtual ~demapper() = default;

    virtual int bits_per_symbol() const = 0;
    /// So many rotations of a symbol are symbols too, which a phase error can be mistaken for.
    virtual int rotations() const = 0;
    virtual void modulate(const uint8_t* bits, int count, gr_complex* subcarriers) = 0;

    /// The likeliest bits of each of `count` equalised symbols.
    virtual void decide(const gr_complex* symbols, int count, uint8_t* bits, work_budget&) = 0;
    /// The `places` likeliest messages of one symbol, best first, and their probabilities.
    virtual void
    rank(const gr_complex* symbol, int places, uint8_t* bits, float* chances, work_budget&) = 0;

    /// Prepares demap(). From `turn` 1 on, it takes a better estimate of the same symbols, and may
    /// look at them more closely.
    virtual void observe(const equalised_symbols& symbols, int turn, work_budget&) = 0;
    /// Takes the odds, P(1)/P(0), that an outer code gives each bit of each symbol. Writes what
    /// the symbols and the other bits' odds say about each.
    virtual void demap(const double* priors, double* extrinsic, work_budget&) = 0;
    /// After demap(): the chance that a symbol's likeliest bits were sent, and those bits.
    virtual float confidence(int symbol) const = 0;
    virtual void likeliest(int symbol, uint8_t* bits) const = 0;
};

} // namespace gr::zrm
