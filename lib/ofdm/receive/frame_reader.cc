#include "ofdm/receive/frame_reader.h"

namespace gr::zrm {

namespace {

/// Words whose nearest neighbours are this many nats away need not be kept for retries.
constexpr double beyond_doubt = 400;
constexpr size_t displayed_carriers = 1024;
/// No short code works within 1 dB of Shannon's limit, and decisions on noise fit no better than
/// that limit. So one test tells both a weak signal and a vanished one.
constexpr double least_gap_to_capacity = 1.25;

} // namespace

frame_reader::frame_reader(const coset_code& code)
    : d_code(code),
      d_squared_distance(std::pow(code.euclidean_distance(), 2)),
      d_decoder(code),
      d_pool(code),
      d_weighted(equaliser::max_batch * code.length()),
      d_decided(d_weighted.size()),
      d_bits(equaliser::max_batch * code.bits()),
      d_words(d_weighted.size())
{
}

bool frame_reader::can_read(const coset_code& code, const equaliser& channel)
{
    const double snr = channel.power() / channel.misfit();
    return snr > least_gap_to_capacity * (std::exp2(code.rate()) - 1) && std::isfinite(snr);
}

void frame_reader::start(int size, uint32_t seed)
{
    d_frame.emplace(size, d_code.bits(), seed);
    d_pool.clear();
    d_constellation.clear();
    d_read = 0;
    d_batch = 4;
    d_signal = 0;
    d_noise = 1e-30;
}

frame_reader::progress
frame_reader::read(const sample_history& samples, int64_t horizon, equaliser& channel)
{
    const int length = d_code.length();
    while (words_left() > 0) {
        if (!can_read(d_code, channel))
            return progress::hopeless;
        // Whole batches only, so that the result does not depend on how the samples arrive.
        const int count = std::min(d_batch, words_left());
        if (channel.end_of(count) > horizon)
            return progress::waiting;
        channel.weigh(samples, count, d_weighted.data());
        d_decoder.decode(d_weighted.data(), count, d_bits.data());
        d_code.encode(d_bits.data(), count, d_words.data());
        d_code.modulate(d_words.data(), count, d_decided.data());

        const int standing = channel.learn(d_decided.data(), count, d_code.q());
        const bool is_in_doubt =
            d_squared_distance * channel.power() < 4 * beyond_doubt * channel.misfit();
        for (int i = 0; i < standing; ++i, ++d_read) {
            d_frame->set_word(d_read, &d_bits[i * d_code.bits()]);
            if (is_in_doubt)
                d_pool.offer(d_read, &d_weighted[i * length], &d_decided[i * length]);
        }
        keep_for_display(standing, channel.channel());
        d_signal += standing * channel.power();
        d_noise += standing * channel.noise();
        d_batch = std::min(2 * standing, equaliser::max_batch);
    }
    return progress::whole;
}

void frame_reader::keep_for_display(int count, const std::vector<gr_complex>& gains)
{
    const gr_complex* weighted = d_weighted.data();
    for (int i = 0; i < count && d_constellation.size() < displayed_carriers; ++i)
        for (gr_complex gain : gains)
            d_constellation.push_back(*weighted++ / std::max(power_of(gain), 1e-30f));
}

std::optional<int> frame_reader::check(const equaliser& channel, int retries)
{
    if (d_frame->is_intact())
        return 0;
    if (!can_read(d_code, channel))
        return std::nullopt;
    const int tries = d_pool.mend(*d_frame, d_decoder, channel.misfit(), retries);
    return tries ? std::optional(tries) : std::nullopt;
}

} // namespace gr::zrm
