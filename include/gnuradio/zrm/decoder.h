#pragma once

#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// Soft-decision list decoder for any coset_code. One thread at a time may use an instance.
///
/// Pass subcarriers as y·conj(H) where the channel H is known. A subcarrier that is zero, NaN or
/// infinite is an erasure. Nothing is allocated after construction, and a list's memory is touched
/// only when a word needs it.
class ZRM_API decoder
{
public:
    /// The list grows to `list_size` only for words that need it. 0 asks for the default.
    explicit decoder(const coset_code& code, int list_size = 0);
    decoder(decoder&&) noexcept;
    decoder& operator=(decoder&&) noexcept;
    ~decoder();

    /// The longest list that keeps a decoder of this code under 256 MB, and at most 16384.
    static int max_list_size(const coset_code& code);
    int list_size() const;
    /// Grows with the work of its list searches, by about one for each nanosecond, on any machine
    /// alike. Noise can make a word of a dense code cost a thousand times what a clean one does.
    uint64_t operations() const;

    void decode(const gr_complex* carriers, size_t count, uint8_t* bits);

    /// Like decode(), and also writes each decided word's length() symbols in Z_q.
    void decode_words(const gr_complex* carriers, size_t count, uint8_t* bits, uint8_t* words);

    /// An LLR for each bit, positive for 1. `noise_variance` is E|noise|² on unit subcarriers.
    /// `reliability`, if given, gets the probability that each word is right.
    void decode_soft(const gr_complex* carriers,
                     size_t count,
                     float noise_variance,
                     float* llrs,
                     float* reliability = nullptr);

    /// The `places` likeliest messages of each word, best first, and their probabilities.
    /// Places that the search cannot fill repeat the best message with probability 0.
    void decode_list(const gr_complex* carriers,
                     size_t count,
                     float noise_variance,
                     int places,
                     uint8_t* bits,
                     float* probabilities);

    /// The integers that a packed message takes. Its bit i is bit i % 64 of integer i / 64.
    int packed_size() const;

    /// The fast form of decode_list(), for iterating with an outer code: each word's `places`
    /// best messages in any order, and their correlations Re⟨y, word⟩. `messages` is
    /// [count][places][packed_size()], and `correlations` is [count][places]. Only the first
    /// `filled[word]` places are written: at least one, and fewer than `places` only where the
    /// code is small or many messages tie. On short codes the search runs in 16 bits, and a
    /// correlation is good to about 1% of the word's largest subcarrier.
    void decode_candidates(const gr_complex* carriers,
                           size_t count,
                           int places,
                           uint64_t* messages,
                           float* correlations,
                           int* filled);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

/// The instruction sets that both this build and this processor have, best first.
ZRM_API std::vector<std::string> simd_targets();
/// The one that new decoders use.
ZRM_API std::string simd_target();
/// Makes new decoders use the named target; an empty name restores the best.
ZRM_API void set_simd_target(const std::string& name);

} // namespace gr::zrm
