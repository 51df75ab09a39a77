#pragma once

#include <gnuradio/zrm/api.h>

#include <cstdint>
#include <vector>

namespace gr::zrm {

/// The likeliest messages of one word. It stands in for the whole code in a soft demapper, as the
/// list of a sphere decoder does (Hochwald and ten Brink, "Achieving near-capacity on a
/// multiple-antenna channel", 2003).
class ZRM_API candidate_list
{
public:
    /// Takes what decoder::decode_candidates() gave for a message of `bits`, when asked for
    /// `places`. `noise` is E|noise|² on the scale of the correlations.
    void assign(int bits,
                int places,
                const uint64_t* messages,
                const float* correlations,
                int filled,
                float noise);

    /// Takes the odds, P(1)/P(0), that the outer code gives each bit. Writes what the list and the
    /// other bits' odds say about each.
    void demap(const double* priors, double* extrinsic);

    /// The likeliest message at the last demap(), and the chance that it was the one sent.
    void best(uint8_t* bits) const;
    int size() const { return static_cast<int>(d_likelihoods.size()); }
    float confidence() const { return d_confidence; }

private:
    int d_bits = 0, d_best = 0;
    float d_confidence = 0;
    double d_unlisted = 0;       ///< the mean likelihood of a message that is not listed
    double d_unlisted_total = 0; ///< that, times the number of messages
    std::vector<uint64_t> d_messages;
    std::vector<float> d_likelihoods;
};

} // namespace gr::zrm
