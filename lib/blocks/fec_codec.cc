#include "dsp/require.h"

#include <gnuradio/zrm/decoder.h>
#include <gnuradio/zrm/fec_codec.h>

namespace gr::zrm {

namespace {

/// The type of a codec's input: void* in GNU Radio 3.10.5, and const void* in 3.10.12.
template <class Codec, class Input>
Input input_of(void (Codec::*work)(Input, void*));
using encoder_input = decltype(input_of(&fec::generic_encoder::generic_work));
using decoder_input = decltype(input_of(&fec::generic_decoder::generic_work));

/// A frame's sizes, in bits.
class fec_frame
{
public:
    fec_frame(const coset_code& code, int frame_bits)
        : d_word_bits(code.bits()), d_coded_word_bits(code.length() * code.q() / 2)
    {
        if (code.q() > 4)
            refuse("gr-fec carries coded bits, so it needs a code with q = 2 or 4, not {}; "
                   "coset_encoder and soft_decoder take any q",
                   code.q());
        require_range("frame_bits", frame_bits, 0, max_data_bits());
        d_data_bits = frame_bits ? frame_bits : d_word_bits;
    }

    int data_bits() const { return d_data_bits; }
    int words() const { return (d_data_bits + d_word_bits - 1) / d_word_bits; }
    int padded_bits() const { return words() * d_word_bits; }
    int coded_bits() const { return words() * d_coded_word_bits; }
    double code_rate() const { return 1.0 * d_word_bits / d_coded_word_bits; }

    /// False if the frame would be too large. It then keeps its size.
    bool resize(unsigned data_bits)
    {
        if (data_bits > static_cast<unsigned>(max_data_bits()))
            return false;
        d_data_bits = static_cast<int>(data_bits);
        return true;
    }

private:
    /// gr-fec counts a coded frame's floats, in bytes, with an int.
    int max_data_bits() const { return (1 << 28) / d_coded_word_bits * d_word_bits; }

    int d_word_bits, d_coded_word_bits, d_data_bits;
};

class coset_fec_encoder final : public fec::generic_encoder
{
public:
    coset_fec_encoder(const coset_code& code, int frame_bits)
        : generic_encoder("zrm_encoder"), d_code(code), d_frame(code, frame_bits)
    {
    }

    double rate() override { return 1 / d_frame.code_rate(); }
    int get_input_size() override { return d_frame.data_bits(); }
    int get_output_size() override { return d_frame.coded_bits(); }
    bool set_frame_size(unsigned frame_size) override { return d_frame.resize(frame_size); }

    void generic_work(encoder_input in, void* out) override
    {
        const auto* bits = static_cast<const uint8_t*>(in);
        d_bits.assign(bits, bits + d_frame.data_bits());
        d_bits.resize(d_frame.padded_bits());
        d_symbols.resize(size_t{1} * d_frame.words() * d_code.length());
        d_code.encode(d_bits.data(), d_frame.words(), d_symbols.data());
        auto* coded = static_cast<uint8_t*>(out);
        for (uint8_t symbol : d_symbols) {
            if (d_code.q() == 4)
                *coded++ = symbol >> 1;
            *coded++ = (symbol ^ symbol >> 1) & 1;
        }
    }

private:
    const coset_code d_code;
    fec_frame d_frame;
    std::vector<uint8_t> d_bits, d_symbols;
};

class coset_fec_decoder final : public fec::generic_decoder
{
public:
    coset_fec_decoder(const coset_code& code, int frame_bits, int list_size)
        : generic_decoder("zrm_decoder"),
          d_code(code),
          d_declared(code, frame_bits),
          d_frame(d_declared),
          d_decoder(code, list_size)
    {
    }

    double rate() override { return d_frame.code_rate(); }
    int get_input_size() override { return d_frame.coded_bits(); }
    int get_output_size() override { return d_frame.data_bits(); }

    /// The wrappers work this size out from the coded length, less the last frame's padding, so
    /// only its number of words is true. False makes them ask get_output_size() for the rest.
    bool set_frame_size(unsigned frame_size) override
    {
        if (!d_frame.resize(frame_size))
            return false;
        d_frame.resize(d_frame.words() == d_declared.words() ? d_declared.data_bits()
                                                             : d_frame.padded_bits());
        return frame_size == static_cast<unsigned>(d_frame.data_bits());
    }

    void generic_work(decoder_input in, void* out) override
    {
        // A Gray pair of bits is a QPSK symbol, rotated by 45°. Bit 0 is negative here.
        const auto* soft = static_cast<const float*>(in);
        d_subcarriers.resize(size_t{1} * d_frame.words() * d_code.length());
        for (gr_complex& subcarrier : d_subcarriers) {
            subcarrier = d_code.q() == 4 ? gr_complex(-soft[0] - soft[1], soft[1] - soft[0])
                                         : gr_complex(-soft[0]);
            soft += d_code.q() / 2;
        }
        d_bits.resize(d_frame.padded_bits());
        d_decoder.decode(d_subcarriers.data(), d_frame.words(), d_bits.data());
        std::copy_n(d_bits.begin(), d_frame.data_bits(), static_cast<uint8_t*>(out));
    }

private:
    const coset_code d_code;
    const fec_frame d_declared;
    fec_frame d_frame;
    zrm::decoder d_decoder;
    std::vector<gr_complex> d_subcarriers;
    std::vector<uint8_t> d_bits;
};

} // namespace

fec::generic_encoder::sptr make_fec_encoder(const coset_code& code, int frame_bits)
{
    return std::make_shared<coset_fec_encoder>(code, frame_bits);
}

fec::generic_decoder::sptr make_fec_decoder(const coset_code& code, int frame_bits, int list_size)
{
    return std::make_shared<coset_fec_decoder>(code, frame_bits, list_size);
}

} // namespace gr::zrm
