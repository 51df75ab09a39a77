#pragma once

#include "code/search/beam.h"

namespace gr::zrm {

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
    const int d_list_size;
    beam* d_lists = nullptr;
    const uint8_t* d_best = nullptr;
    std::vector<entry> d_entries; ///< the best is first
    double d_log_unlisted = 0, d_total = 1;
    bool d_erased = false;
    std::vector<uint8_t> d_bits;
    std::vector<double> d_opposing_mass;
};

} // namespace gr::zrm
