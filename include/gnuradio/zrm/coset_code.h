#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/code_spec.h>

#include <cstddef>
#include <cstdint>
#include <memory>

namespace gr::zrm {

struct code_structure;

/// One Schmidt-Finger code. Immutable and cheap to copy, so blocks and threads can share it.
///
/// Bits are one to a byte, and so are the symbols of a word. docs/theory.md has the bit order.
class ZRM_API coset_code
{
public:
    /// Both throw std::invalid_argument, naming the broken rule and the nearest valid choice.
    explicit coset_code(const code_spec& spec);
    explicit coset_code(const std::string& text);

    /// The parameters, with every default filled in.
    const code_spec& spec() const;
    /// The shortest text that gives this code.
    std::string text() const;

    int length() const;
    int q() const;
    int bits() const;
    /// The leading bits, which choose the coset.
    int coset_bits() const;
    double rate() const { return static_cast<double>(bits()) / length(); }

    /// Linear. A ZRM code holds the constant word, so its bound is its length.
    int pmepr_bound() const;
    int hamming_distance() const;
    int lee_distance() const;
    /// Between words of unit subcarriers.
    double euclidean_distance() const;

    /// Reads the lowest bit of each byte.
    void encode(const uint8_t* bits, size_t count, uint8_t* words) const;
    /// Symbols are taken modulo q.
    void modulate(const uint8_t* words, size_t count, gr_complex* carriers) const;
    /// True for exactly the words that encode() can give.
    bool contains(const uint8_t* word) const;
    /// Writes the pmepr_bound() words of a complementary set, `word` first. Not for ZRM.
    void complementary_set(const uint8_t* word, uint8_t* set) const;

    /// Opaque outside the library.
    const code_structure& structure() const { return *d_structure; }

private:
    std::shared_ptr<const code_structure> d_structure;
};

} // namespace gr::zrm
