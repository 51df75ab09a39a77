#pragma once

#include "code/search/beam.h"

namespace gr::zrm {

/// This limit keeps LLRs finite as floats, and their sums too.
constexpr double largest_llr = 1e6;

/// One word's likelihoods, summed by bit. Each is relative to the best message's.
struct bit_evidence {
    const uint8_t* best;         ///< the best message's bits
    const double* opposing_mass; ///< for each bit, of the listed messages that differ from the best
    int bits;
    double listed_mass;
    double log_unlisted_mass;
};

/// Writes an LLR for each bit, and returns the probability of the best message.
float write_bit_llrs(const bit_evidence& evidence, float* llrs);

/// How likely one word's messages are: those on its list one by one, and the others in bulk.
class posterior
{
public:
    posterior(const code_structure& code, int list_size);

    /// `nats` turns the search's metric into a log-likelihood. The best message that the search
    /// had found before it made the list is passed separately, since the list may have lost it.
    void compute(const word_search& listed,
                 beam& lists,
                 const uint8_t* best,
                 float best_metric,
                 double nats);

    void write_llrs(float* llrs);
    /// Best first. Places that the list cannot fill repeat the best with probability 0.
    void write_ranking(int places, uint8_t* bits, float* probabilities);
    float reliability() const { return static_cast<float>(d_entries[0].weight / d_total); }

private:
    struct entry {
        double weight; ///< relative to the best's
        int survivor;  ///< -1 for the message that was passed separately
    };

    const uint8_t* bits_of(const entry& member);
    double log_mass_of_random_code(const float* carriers, double nats) const;

    const code_structure& d_code;
    beam* d_lists = nullptr;
    const uint8_t* d_best = nullptr;
    std::vector<entry> d_entries; ///< the best is first
    double d_log_unlisted = 0, d_total = 1;
    bool d_erased = false;
    std::vector<uint8_t> d_bits;
    std::vector<double> d_opposing_mass;
};

} // namespace gr::zrm
