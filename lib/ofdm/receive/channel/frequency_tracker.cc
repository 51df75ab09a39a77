#include "ofdm/receive/channel/frequency_tracker.h"
#include "ofdm/receive/channel/subcarrier_vectors.h"

namespace gr::zrm {

namespace {

/// Phase, frequency and drift, in radians and symbols.
using carrier_state = std::array<double, 3>;
using carrier_covariance = std::array<carrier_state, 3>;

/// Variances: of the drift at the start, and of what each symbol adds to frequency and drift.
struct drift_model {
    double first_drift, frequency_noise, drift_noise;
};
/// The first two suit a steady drift and an oscillator that settles; as audio, a drift of 0.004 is
/// 1.6 Hz/s. The others suit ever larger steps. `bench/drift.py` measures what they reach.
constexpr drift_model drift_models[] = {
    {1.6e-5, 0, 1e-12}, {1.6e-5, 1e-6, 1e-8}, {1e-3, 1e-4, 1e-7}, {1e-3, 3e-3, 0}, {1e-3, 0.05, 0}};
/// The synchroniser's CFO is good to a tenth of a radian in a symbol, even in a fade.
constexpr double first_frequency_variance = 0.01;
/// No measurement counts as better than 0.01 radians, since no model fits so well.
constexpr double least_phase_variance = 1e-4;
/// With less, noise seldom turns a cyclic prefix's correlation by a right angle.
constexpr double most_variance_for_angle = 0.1;
/// Phases are measured against the mean of about so many known symbols, which follows fading.
constexpr int reference_memory = 4;

/// A Kalman filter that keeps what the Bryson-Frazier smoother needs, which inverts no matrix.
class carrier_filter
{
public:
    explicit carrier_filter(const drift_model& model) : d_model(model)
    {
        d_steps.push_back(
            {{}, {{{0, 0, 0}, {0, first_frequency_variance, 0}, {0, 0, model.first_drift}}}});
        d_now = d_steps.back();
    }

    const carrier_state& state() const { return d_now.state; }
    double cost() const { return d_cost; }

    void correct(int measured, double innovation, double variance)
    {
        const carrier_state row = d_now.covariance[measured];
        const double total = row[measured] + std::max(variance, least_phase_variance);
        correction made{d_steps.size() - 1, measured, innovation / total, {}};
        for (int i = 0; i < 3; ++i) {
            made.gain[i] = row[i] / total;
            d_now.state[i] += made.gain[i] * innovation;
            for (int j = 0; j < 3; ++j)
                d_now.covariance[i][j] -= made.gain[i] * row[j];
        }
        d_corrections.push_back(made);
        d_cost += innovation * innovation / total + std::log(total);
    }

    void advance()
    {
        const auto advanced = [](const carrier_state& x) {
            return carrier_state{x[0] + x[1] + x[2] / 2, x[1] + x[2], x[2]};
        };
        auto& [state, p] = d_now;
        state = advanced(state);
        const carrier_covariance half{advanced(p[0]), advanced(p[1]), advanced(p[2])};
        for (int i = 0; i < 3; ++i)
            p[i] = advanced({half[0][i], half[1][i], half[2][i]});
        p[0][0] += d_model.frequency_noise / 3;
        p[0][1] = p[1][0] += d_model.frequency_noise / 2;
        p[1][1] += d_model.frequency_noise;
        p[2][2] += d_model.drift_noise;
        d_steps.push_back(d_now);
    }

    std::vector<symbol_offset> smoothed(double drift) const
    {
        std::vector<symbol_offset> track(d_steps.size());
        carrier_state adjoint{};
        const auto weighed = [&adjoint](const carrier_state& by) {
            return std::inner_product(by.begin(), by.end(), adjoint.begin(), 0.0);
        };
        auto made = d_corrections.rbegin();
        for (size_t symbol = track.size(); symbol-- > 0;) {
            for (; made != d_corrections.rend() && made->symbol == symbol; ++made)
                adjoint[made->measured] += made->surprise - weighed(made->gain);
            const auto& [state, p] = d_steps[symbol];
            track[symbol] = {state[0] + weighed(p[0]), state[1] + weighed(p[1]), drift * symbol};
            adjoint = {adjoint[0], adjoint[0] + adjoint[1],
                       adjoint[0] / 2 + adjoint[1] + adjoint[2]};
        }
        return track;
    }

private:
    struct prediction {
        carrier_state state;
        carrier_covariance covariance;
    };
    struct correction {
        size_t symbol;
        int measured;
        double surprise;
        carrier_state gain;
    };

    drift_model d_model;
    prediction d_now;
    double d_cost = 0;
    std::vector<prediction> d_steps;
    std::vector<correction> d_corrections;
};

/// The cyclic prefixes' correlations without the lock's CFO, and the variance of their angles.
struct prefix_measurements {
    std::vector<gr_complex> correlations;
    double amplitude = 0, variance = INFINITY;

    prefix_measurements(const waveform& shape, const captured_burst& burst, gr_complex dc)
    {
        const gr_complex back = phasor(-burst.lock.frequency * shape.fft_len());
        // The signal varies a correlation's size, so only the part across its neighbour is noise.
        double along = 0, across = 0;
        for (int symbol = 0; symbol < burst.symbols(); ++symbol) {
            correlations.push_back(burst.prefix_correlation(shape, symbol, dc) * back);
            if (symbol == 0)
                continue;
            const gr_complexd turn = gr_complexd(correlations[symbol]) *
                                     gr_complexd(std::conj(correlations[symbol - 1]));
            along += turn.real() / (burst.symbols() - 1);
            across += turn.imag() * turn.imag() / (burst.symbols() - 1);
        }
        amplitude = std::sqrt(std::max(along, 0.0));
        // Signal times noise, and noise times noise: across / (2·along²) is variance + variance².
        if (along > 0)
            variance = std::sqrt(0.25 + across / (2 * along * along)) - 0.5;
    }
};

carrier_filter filtered(const waveform& shape,
                        const captured_burst& burst,
                        const prefix_measurements& prefixes,
                        const drift_model& model,
                        demodulator& symbols)
{
    const int length = shape.subcarriers();
    const double periods = 1.0 * shape.symbol_len() / shape.fft_len();
    carrier_filter filter(model);
    std::vector<gr_complex> gains(length), reference(length);
    size_t seen = 0;
    for (int symbol = 0; symbol < burst.symbols(); ++symbol) {
        if (symbol > 0)
            filter.advance();
        if (std::isfinite(prefixes.variance)) {
            const gr_complexd error =
                prefixes.correlations[symbol] * phasor(-filter.state()[1] / periods);
            // In much noise, only the part across the expected phase is worth anything.
            const double along =
                prefixes.variance < most_variance_for_angle ? error.real() : prefixes.amplitude;
            filter.correct(1, periods * std::atan2(error.imag(), along),
                           periods * periods * prefixes.variance);
        }
        if (seen == burst.known.size() || burst.known[seen] != symbol)
            continue;
        const double phase = filter.state()[0];
        symbols.demodulate(symbol, 1, {phase, filter.state()[1], burst.timing.drift * symbol},
                           gains.data());
        volk_32fc_x2_multiply_conjugate_32fc(gains.data(), gains.data(), burst.word(seen++),
                                             length);
        const gr_complexd match = inner_product_of(gains.data(), reference.data(), length);
        if (const double fit = std::norm(match); fit > 0) {
            const double whole =
                energy_of(gains.data(), length) * energy_of(reference.data(), length);
            filter.correct(0, std::arg(match), (whole / fit - 1) / (2 * length));
        }
        const float share = 1.0f / std::min<size_t>(seen, reference_memory);
        const gr_complex back = phasor(phase - filter.state()[0]);
        for (int i = 0; i < length; ++i)
            reference[i] += share * (gains[i] * back - reference[i]);
    }
    return filter;
}

} // namespace

std::vector<symbol_offset>
track_frequency(const waveform& shape, const captured_burst& burst, demodulator& symbols)
{
    const prefix_measurements prefixes(shape, burst, symbols.dc());
    std::optional<carrier_filter> best;
    for (const drift_model& model : drift_models)
        if (carrier_filter trial = filtered(shape, burst, prefixes, model, symbols);
            !best || trial.cost() < best->cost())
            best = std::move(trial);
    return best->smoothed(burst.timing.drift);
}

} // namespace gr::zrm
