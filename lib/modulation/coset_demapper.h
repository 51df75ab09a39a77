#pragma once

#include "modulation/candidate_list.h"
#include "modulation/demapper.h"

#include <gnuradio/zrm/decoder.h>

namespace gr::zrm {

/// For symbols that are words of a coset code. Soft bits come from each word's list of candidates.
class ZRM_API coset_demapper final : public demapper
{
public:
    explicit coset_demapper(const coset_code& code);

    const coset_code& code() const { return d_code; }
    int bits_per_symbol() const override { return d_code.bits(); }
    int rotations() const override { return d_code.q(); }
    void modulate(const uint8_t* bits, int count, gr_complex* subcarriers) override;

    void decide(const gr_complex* symbols, int count, uint8_t* bits, work_budget&) override;
    void rank(
        const gr_complex* symbol, int places, uint8_t* bits, float* chances, work_budget&) override;

    void observe(const equalised_symbols& symbols, int turn, work_budget&) override;
    void demap(const double* priors, double* extrinsic, work_budget&) override;
    float confidence(int symbol) const override { return d_lists[symbol].confidence(); }
    void likeliest(int symbol, uint8_t* bits) const override { d_lists[symbol].best(bits); }

private:
    /// Charges for the decoder's searches since the last call, and for so many listed messages.
    void charge(work_budget& budget, int messages);

    const coset_code d_code;
    decoder d_decoder;
    uint64_t d_charged = 0;
    std::vector<candidate_list> d_lists;
    std::vector<uint8_t> d_words;
};

} // namespace gr::zrm
