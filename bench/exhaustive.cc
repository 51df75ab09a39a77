// The textbook decoder of a quaternary Class II code with k = 0: take off each coset, then find the
// best first-order word with one Z_4 Walsh transform. bench/decoder_speed.py loads it.

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <vector>

namespace {

/// Cosets lie across the vector's lanes.
constexpr int lanes = 16;
using vector = float __attribute__((vector_size(lanes * sizeof(float))));

struct carrier {
    vector real, imag;
};

/// Tries the four coefficients of the top variable, depth first so that all stays in the cache.
void transform(const carrier* in, int length, carrier* scratch, vector& best)
{
    const int half = length / 2;
    for (int turn = 0; turn < 4; ++turn) {
        const float sign = turn < 2 ? 1 : -1;
        for (int i = 0; i < half; ++i) {
            const carrier &low = in[i], &high = in[i + half];
            scratch[i] = turn % 2 ? carrier{low.real + sign * high.imag, low.imag - sign * high.real}
                                  : carrier{low.real + sign * high.real, low.imag + sign * high.imag};
        }
        if (half > 2) {
            transform(scratch, half, scratch + half, best);
            continue;
        }
        // The last coefficient and the constant each just pick the largest of four parts.
        vector largest[2];
        for (int i = 0; i < 2; ++i) {
            const vector real = scratch[i].real > 0 ? scratch[i].real : -scratch[i].real;
            const vector imag = scratch[i].imag > 0 ? scratch[i].imag : -scratch[i].imag;
            largest[i] = real > imag ? real : imag;
        }
        const vector metric = largest[0] + largest[1];
        best = metric > best ? metric : best;
    }
}

} // namespace

/// `signs` is [coset / 16][carrier][16]. Gives only each word's best metric, which flatters it.
extern "C" __attribute__((visibility("default"))) void best_metrics(
    const std::complex<float>* words, int count, int length, const float* signs, int cosets, float* metrics)
{
    std::vector<carrier> work(2 * length);
    for (int word = 0; word < count; ++word, words += length) {
        vector best{};
        for (int first = 0; first < cosets; first += lanes) {
            for (int i = 0; i < length; ++i) {
                vector sign;
                __builtin_memcpy(&sign, signs + first * length + i * lanes, sizeof sign);
                work[i] = {sign * words[i].real(), sign * words[i].imag()};
            }
            transform(work.data(), length, &work[length], best);
        }
        metrics[word] = 0;
        for (int lane = 0; lane < lanes; ++lane)
            metrics[word] = std::max(metrics[word], best[lane]);
    }
}
