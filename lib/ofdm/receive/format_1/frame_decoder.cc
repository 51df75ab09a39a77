#include "ofdm/receive/format_1/frame_decoder.h"
#include "ofdm/receive/format_1/tracking_loop.h"

namespace gr::zrm::format_1 {

namespace {

/// A word is mistaken for its neighbour with a chance under exp(-d²·SNR/4). Past this exponent it
/// need not be kept for retries, even if the channel fades by 15 dB.
constexpr double certain_exponent = 400;

bool differ_by_a_rotation(const uint8_t* word, const uint8_t* other, int length, int q)
{
    const uint8_t rotation = word[0] - other[0];
    uint8_t differences = 0;
    for (int i = 0; i < length; ++i)
        differences |= word[i] - other[i] - rotation;
    return (differences & (q - 1)) == 0;
}

} // namespace

frame_decoder::frame_decoder(const coset_code& code)
    : d_code(code),
      d_squared_distance(std::pow(code.euclidean_distance(), 2)),
      d_decoder(code),
      d_retry(code),
      d_decided(max_batch * code.length()),
      d_words((1 + max_batch) * code.length())
{
}

void frame_decoder::start(int size, uint32_t seed)
{
    d_frame.emplace(size, d_code.bits(), seed);
    d_bits.assign((d_frame->words() * d_code.bits() + 7) / 8 * 8, 0);
    d_retry.clear();
    d_accepted = 0;
}

const gr_complex* frame_decoder::decode(const gr_complex* equalised, int count)
{
    uint8_t* words = &d_words[d_code.length()];
    d_decoder.decode_words(equalised, count, &d_bits[d_accepted * d_code.bits()], words);
    d_code.modulate(words, count, d_decided.data());
    return d_decided.data();
}

bool frame_decoder::is_certain(double snr) const
{
    return d_squared_distance * snr / 4 >= certain_exponent;
}

void frame_decoder::accept(const gr_complex* equalised, int count, double snr)
{
    const int length = d_code.length(), q = d_code.q();
    for (int i = 0; i < count && !is_certain(snr); ++i)
        d_retry.offer(d_accepted + i, &equalised[i * length], &d_decided[i * length]);
    d_accepted += count;

    d_has_repeated = false;
    for (int i = 0; i < count; ++i)
        d_has_repeated |=
            differ_by_a_rotation(&d_words[i * length], &d_words[(i + 1) * length], length, q);
    std::copy_n(&d_words[count * length], length, d_words.begin());
}

std::optional<int> frame_decoder::check(float noise, int retries)
{
    d_frame->set_bits(d_bits);
    if (d_frame->is_intact())
        return 0;
    return d_retry.search(
        d_decoder, noise, retries,
        [this](int word, const uint8_t* bits) { d_frame->set_word(word, bits); },
        [this] { return d_frame->is_intact(); });
}

} // namespace gr::zrm::format_1
