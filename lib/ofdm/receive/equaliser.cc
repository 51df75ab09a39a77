#include "ofdm/receive/equaliser.h"

#include <volk/volk.h>

namespace gr::zrm {

namespace {

constexpr double clock_tolerance = 100e-6;
constexpr double phase_agility = 0.02, delay_agility = 0.002;
/// Below this, float rounding is the noise.
constexpr float least_noise = 1e-6f;
/// How many symbols the average of a steady channel covers.
constexpr float longest_memory = 32;

} // namespace

equaliser::equaliser(const waveform& shape)
    : d_length(shape.code().length()),
      d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_bins(shape.layout().carriers()),
      d_preamble(d_length),
      d_demodulator(shape),
      d_smoother(shape),
      d_levers(d_length),
      d_average(d_length),
      d_channel(d_length),
      d_previous(d_length),
      d_received(max_batch * d_length),
      d_turns(max_batch * d_length),
      d_scratch(d_length)
{
    const coset_code code = header_code(shape.code());
    code.modulate(preamble_word(code).data(), 1, d_preamble.data());
}

void equaliser::train(const sample_history& samples, const burst_lock& lock)
{
    d_demodulator.tune(lock);
    const double turn = lock.frequency * d_symbol_len;
    std::array<gr_complex, preamble_symbols> turns;
    for (int symbol = 0; symbol < preamble_symbols; ++symbol) {
        turns[symbol] = preamble_turn(symbol) * phasor(turn * symbol);
        d_means[symbol] = d_demodulator.demodulate(samples.at(lock.window + symbol * d_symbol_len),
                                                   &d_received[symbol * d_length]);
    }
    remove_dc_from_preamble(turns);

    float scatter = 0;
    for (int i = 0; i < d_length; ++i) {
        gr_complex mean = 0;
        for (int symbol = 0; symbol < preamble_symbols; ++symbol)
            mean += d_received[symbol * d_length + i] * std::conj(turns[symbol]);
        mean /= preamble_symbols;
        for (int symbol = 0; symbol < preamble_symbols; ++symbol)
            scatter += power_of(d_received[symbol * d_length + i] - mean * turns[symbol]);
        d_average[i] = mean * std::conj(d_preamble[i]);
        d_previous[i] = d_received[(preamble_symbols - 1) * d_length + i] *
                        std::conj(turns.back() * d_preamble[i]);
    }
    d_misfit = d_noise = std::max(scatter / (preamble_symbols - 1), least_noise) / d_length;
    d_averaged = d_learned = preamble_symbols;
    d_window = lock.window + preamble_symbols * d_symbol_len;
    start_trackers(turn);
}

/// Each window's mean is the offset plus one unknown, the word's own mean, times its turn.
void equaliser::remove_dc_from_preamble(const std::array<gr_complex, preamble_symbols>& turns)
{
    const float count = preamble_symbols;
    gr_complex mean = 0, mean_turn = 0, product = 0;
    for (int symbol = 0; symbol < preamble_symbols; ++symbol) {
        mean += d_means[symbol] / count;
        mean_turn += turns[symbol] / count;
        product += d_means[symbol] * std::conj(turns[symbol]) / count;
    }
    const float spread = 1 - power_of(mean_turn);
    gr_complex own = (product - mean * std::conj(mean_turn)) / spread;
    float scatter = 0;
    for (int symbol = 0; symbol < preamble_symbols; ++symbol)
        scatter +=
            power_of(d_means[symbol] - mean - own * (turns[symbol] - mean_turn)) / (count - 2);

    // An offset that moves spoils the fit. A word's mean is about as strong as one carrier.
    own /= 1 + scatter * d_length / (count * spread);
    d_dc.start(mean - own * mean_turn, scatter, preamble_symbols);
    const std::vector<gr_complex>& dc = d_demodulator.dc_carriers();
    for (int symbol = 0; symbol < preamble_symbols; ++symbol)
        for (int i = 0; i < d_length; ++i)
            d_received[symbol * d_length + i] -= (d_means[symbol] - own * turns[symbol]) * dc[i];
}

void equaliser::start_trackers(double turn)
{
    double moment = 0;
    for (int i = 0; i < d_length; ++i)
        moment += d_bins[i] * power_of(d_average[i]);
    const double centre = moment / std::max(energy_of(d_average.data(), d_length), 1e-30);
    d_centre = two_pi / d_fft_len * centre;
    for (int i = 0; i < d_length; ++i)
        d_levers[i] = static_cast<float>(two_pi / d_fft_len * (d_bins[i] - centre));
    update_channel();

    // The average stands for the middle symbol; its slope came from the same five.
    const int middle = preamble_symbols / 2;
    const double drift = clock_tolerance * d_symbol_len;
    d_phase = {{turn * middle, 0}, {turn, phase_noise() / 7}, phase_agility};
    d_delay = {{0, 0}, {0, drift * drift}, delay_agility};
    for (int symbol = middle; symbol < preamble_symbols; ++symbol) {
        d_phase.advance();
        d_delay.advance();
    }
}

void equaliser::update_channel()
{
    // Smoothing a full average gains under 0.1 dB, which a strong signal can spare.
    if (d_averaged == longest_memory && d_power > 20 * d_noise)
        d_channel = d_average;
    else
        d_smoother.smooth(d_average, d_noise / d_averaged, d_channel);
    d_unused = 0;
    d_power = d_inertia = 1e-30f;
    for (int i = 0; i < d_length; ++i) {
        d_power += power_of(d_channel[i]) / d_length;
        d_inertia += power_of(d_channel[i]) * d_levers[i] * d_levers[i];
    }
    d_mean_variance = d_demodulator.variance_of_mean(d_channel);
}

void equaliser::weigh(const sample_history& samples, int count, gr_complex* weighted)
{
    const int length = d_length;
    const gr_complex *dc = d_demodulator.dc_carriers().data(), *channel = d_channel.data();
    gr_complex* steps = d_scratch.data();
    for (int i = 0; i < length; ++i) {
        d_turns[i] = phasor(d_phase.level() - d_levers[i] * d_delay.level());
        if (count > 1)
            steps[i] = phasor(d_phase.slope() - d_levers[i] * d_delay.slope());
    }
    for (int symbol = 0; symbol < count; ++symbol, weighted += length) {
        gr_complex *received = &d_received[symbol * length], *turns = &d_turns[symbol * length];
        d_means[symbol] =
            d_demodulator.demodulate(samples.at(d_window + symbol * d_symbol_len), received);
        const gr_complex offset = d_dc.offset_in(d_means[symbol], d_mean_variance, d_noise);
        if (symbol > 0)
            volk_32fc_x2_multiply_32fc(turns, turns - length, steps, length);
        for (int i = 0; i < length; ++i)
            received[i] -= offset * dc[i];
        volk_32fc_x2_multiply_conjugate_32fc(received, received, turns, length);
        volk_32fc_x2_multiply_conjugate_32fc(weighted, received, channel, length);
    }
}

int equaliser::learn(const gr_complex* decided, int count, int q)
{
    const double tolerance = 0.3 / std::max(q, 4);
    const double lever = std::sqrt(d_inertia / (d_power * d_length));
    const ramp_tracker phase = d_phase, delay = d_delay;
    int symbol = 0;
    for (bool is_stale = false; symbol < count && !is_stale; ++symbol) {
        const double phase_lead = d_phase.level() - phase.level() - symbol * phase.slope();
        const double delay_lead = d_delay.level() - delay.level() - symbol * delay.slope();
        if (std::abs(phase_lead) + lever * std::abs(delay_lead) > tolerance)
            break;
        const float misfit =
            learn_symbol(symbol, decided + symbol * d_length, phase_lead, delay_lead);
        // The channel has faded away from its average, so the past must count for less.
        is_stale = misfit > 1.8f * d_noise + 4 * tolerance * tolerance * d_power;
        if (is_stale)
            d_averaged = std::max(d_averaged / 2, 1.0f);
    }
    d_unused += symbol;
    if (d_unused >= d_averaged / 4)
        update_channel();
    move_window(symbol);
    return symbol;
}

/// The leads say how far the trackers have moved from the forecast that the symbol was weighed by.
/// Returns how badly the channel fits it, as a power on each carrier.
float equaliser::learn_symbol(int symbol,
                              const gr_complex* decided,
                              double phase_lead,
                              double delay_lead)
{
    const int length = d_length;
    const gr_complex *received = &d_received[symbol * length], *channel = d_channel.data();
    gr_complex* seen = d_scratch.data();
    volk_32fc_x2_multiply_conjugate_32fc(seen, received, decided, length);
    gr_complex match = 0, twist = 0;
    for (int i = 0; i < length; ++i) {
        const gr_complex product = seen[i] * std::conj(channel[i]);
        match += product;
        twist += d_levers[i] * product;
    }
    const float agreement = std::sqrt(power_of(match));
    const gr_complex direction = agreement > 0 ? match / agreement : 1;
    const double forecast = d_phase.level() - phase_lead;
    d_phase.correct(std::arg(direction) - phase_lead, phase_noise());
    d_delay.correct(-(twist * std::conj(direction)).imag() / d_inertia - delay_lead, delay_noise());
    const gr_complex correction = phasor(d_phase.level() - forecast);
    d_phase.advance();
    d_delay.advance();

    d_averaged = std::min(d_averaged + 1, longest_memory);
    const float share = 1 / d_averaged;
    const gr_complex weight = share * std::conj(correction);
    float misfit = 0, change = 0;
    for (int i = 0; i < length; ++i) {
        const gr_complex aligned = seen[i] * std::conj(direction);
        misfit += power_of(aligned - channel[i]);
        change += power_of(aligned - std::exchange(d_previous[i], aligned));
        d_average[i] = (1 - share) * d_average[i] + weight * seen[i];
    }
    const float pace = std::max(1.0f / ++d_learned, 1.0f / 16);
    d_misfit += pace * (std::max(misfit, least_noise) / length - d_misfit);
    d_noise += pace * (std::max(change / 2, least_noise) / length - d_noise);

    gr_complex* sent = d_scratch.data();
    volk_32fc_x2_multiply_32fc(sent, decided, channel, length);
    volk_32fc_x2_multiply_32fc(sent, sent, &d_turns[symbol * length], length);
    d_dc.learn(d_means[symbol] - direction * d_demodulator.mean_of(sent));
    return misfit / length;
}

/// Keeps the window on the symbols as the two clocks drift apart.
void equaliser::move_window(int symbols)
{
    const double limit = std::max(1.0, d_symbol_len / 64.0), delay = d_delay.level();
    const double shift = std::abs(delay) > 0.6 ? std::clamp(std::round(delay), -limit, limit) : 0;
    const int samples = static_cast<int>(shift);
    d_window += symbols * d_symbol_len + samples;
    d_delay.move(-samples);
    d_phase.move((d_centre + frequency()) * samples);
}

} // namespace gr::zrm
