#include "code/message.h"

#include <algorithm>
#include <cstring>

namespace gr::zrm {

namespace {

/// Holds any coset's number without allocating. The longest has 918 bits (m = 12, k = 8).
class coset_number
{
public:
    static constexpr int top_bit = 1023;

    explicit coset_number(int bits = top_bit) : d_size(bits / 32 + 1)
    {
        std::fill_n(d_limbs, d_size, 0);
    }

    void multiply_add(uint32_t factor, uint64_t carry)
    {
        for (int i = 0; i < d_size; ++i, carry >>= 32) {
            carry += uint64_t{d_limbs[i]} * factor;
            d_limbs[i] = static_cast<uint32_t>(carry);
        }
    }

    /// Returns the remainder.
    uint32_t divide(uint32_t divisor)
    {
        uint64_t rest = 0;
        for (int i = d_size - 1; i >= 0; --i) {
            rest = rest << 32 | d_limbs[i];
            d_limbs[i] = static_cast<uint32_t>(rest / divisor);
            rest %= divisor;
        }
        return static_cast<uint32_t>(rest);
    }

    uint8_t bit(int i) const { return d_limbs[i / 32] >> i % 32 & 1; }
    void set_bit(int i, uint32_t value) { d_limbs[i / 32] |= value << i % 32; }

private:
    uint32_t d_limbs[top_bit / 32 + 1];
    int d_size;
};

void write_ranks(const code_structure& code, const uint32_t* ranks, uint8_t* bits)
{
    const int count = code.coset_bits;
    if (code.paths == 1) {
        for (uint32_t i = 0, rank = ranks[0]; i < static_cast<uint32_t>(count); ++i, rank >>= 1)
            bits[count - 1 - i] = rank & 1;
        return;
    }
    coset_number number(count);
    for (int i = 0; i < code.paths; ++i)
        number.multiply_add(path_count(code.free_count), ranks[i]);
    for (int i = 0; i < count; ++i)
        bits[i] = number.bit(count - 1 - i);
}

} // namespace

int whole_bits_of_power(uint32_t base, int exponent)
{
    coset_number power;
    power.set_bit(0, 1);
    for (int i = 0; i < exponent; ++i)
        power.multiply_add(base, 0);
    int top = coset_number::top_bit;
    while (!power.bit(top))
        --top;
    return top;
}

void read_ranks(const code_structure& code, const uint8_t* bits, uint32_t* ranks)
{
    const int count = code.coset_bits;
    if (code.paths == 1) {
        uint32_t rank = 0;
        for (int i = 0; i < count; ++i)
            rank = 2 * rank + (bits[i] & 1);
        ranks[0] = rank;
        return;
    }
    coset_number number(count);
    for (int i = 0; i < count; ++i)
        number.set_bit(count - 1 - i, bits[i] & 1);
    for (int i = code.paths - 1; i >= 0; --i)
        ranks[i] = number.divide(path_count(code.free_count));
}

void read_message(const code_structure& code, const uint8_t* bits, message& out)
{
    read_ranks(code, bits, out.ranks);
    bits += code.coset_bits;
    std::memset(out.coefficients, 0, std::max(code.length, 8));
    for (const auto [monomial, shift] : code.places)
        out.coefficients[monomial] |= (*bits++ & 1) << shift;
}

void write_bits(const code_structure& code, const message& in, uint8_t* bits)
{
    write_ranks(code, in.ranks, bits);
    bits += code.coset_bits;
    for (const auto [monomial, shift] : code.places)
        *bits++ = in.coefficients[monomial] >> shift & 1;
}

bool is_coset_in_use(const code_structure& code, const uint32_t* ranks)
{
    return !std::lexicographical_compare(code.last_ranks.begin(), code.last_ranks.end(), ranks,
                                         ranks + code.paths);
}

bool is_encodable(const code_structure& code, const message& in)
{
    for (int monomial = 0; monomial < code.length; ++monomial)
        if (in.coefficients[monomial] & ~code.allowed[monomial])
            return false;
    return is_coset_in_use(code, in.ranks);
}

} // namespace gr::zrm
