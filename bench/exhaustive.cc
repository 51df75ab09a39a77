// Exhaustive decoders of a quaternary Class II code with k = 0: take off each coset, then find the
// best first-order word with a Z_4 Walsh transform. bench/decoder_speed.py loads them.
// They give only each word's best metric, which flatters them.

#include <algorithm>
#include <complex>
#include <vector>

#define EXPORTED extern "C" __attribute__((visibility("default")))

namespace {

#if defined(__AVX512F__)
constexpr int lanes = 16;
#elif defined(__AVX__)
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif
using vector = float __attribute__((vector_size(lanes * sizeof(float))));

struct carrier {
    vector real, imag;
};

vector larger(vector a, vector b) { return a > b ? a : b; }
vector largest_part(carrier c) { return larger(larger(c.real, -c.real), larger(c.imag, -c.imag)); }

/// Tries the four coefficients of the top variable, depth first so that all stays in the cache.
/// The last coefficient and the constant need no trying: each picks the largest of four parts.
template <int length>
vector best_of(const carrier* in, vector best)
{
    if constexpr (length == 2) {
        return larger(best, largest_part(in[0]) + largest_part(in[1]));
    } else {
        constexpr int half = length / 2;
        carrier folded[4][half];
        for (int i = 0; i < half; ++i) {
            const carrier low = in[i], high = in[i + half];
            folded[0][i] = {low.real + high.real, low.imag + high.imag};
            folded[1][i] = {low.real + high.imag, low.imag - high.real};
            folded[2][i] = {low.real - high.real, low.imag - high.imag};
            folded[3][i] = {low.real - high.imag, low.imag + high.real};
        }
        for (const carrier* next : folded)
            best = best_of<half>(next, best);
        return best;
    }
}

constexpr int length = 64;

} // namespace

/// One whole transform for each coset, left to the compiler to vectorise. `signs` is [coset][64].
EXPORTED void textbook(
    const std::complex<float>* words, int count, const float* signs, int cosets, float* metrics)
{
    constexpr int most = length * length;
    std::vector<float> buffers(4 * most);
    for (int word = 0; word < count; ++word, words += length) {
        float best = 0;
        for (int coset = 0; coset < cosets; ++coset) {
            float *in = &buffers[0], *out = &buffers[2 * most];
            for (int i = 0; i < length; ++i) {
                in[i] = signs[coset * length + i] * words[i].real();
                in[most + i] = signs[coset * length + i] * words[i].imag();
            }
            // The variables still to transform are the top bits of an index.
            for (int half = length / 2, done = 1; half > 0;
                 half /= 2, done *= 4, std::swap(in, out))
                for (int i = 0; i < half; ++i) {
                    const float *low = in + i * done, *high = low + half * done;
                    float* to = out + 4 * i * done;
#ifdef __clang__
#pragma clang loop vectorize(assume_safety)
#else
#pragma GCC ivdep
#endif
                    for (int j = 0; j < done; ++j) {
                        to[j] = low[j] + high[j];
                        to[j + done] = low[j] + high[most + j];
                        to[j + 2 * done] = low[j] - high[j];
                        to[j + 3 * done] = low[j] - high[most + j];
                        to[most + j] = low[most + j] + high[most + j];
                        to[most + j + done] = low[most + j] - high[j];
                        to[most + j + 2 * done] = low[most + j] - high[most + j];
                        to[most + j + 3 * done] = low[most + j] + high[j];
                    }
                }
            for (int i = 0; i < 2 * most; ++i)
                best = std::max(best, std::abs(in[i]));
        }
        metrics[word] = best;
    }
}

/// The fastest that we can make it: a coset in each lane, and the last stage left out.
EXPORTED void
tuned(const std::complex<float>* words, int count, const float* signs, int cosets, float* metrics)
{
    std::vector<vector> across(cosets / lanes * length);
    for (int coset = 0; coset < cosets; ++coset)
        for (int i = 0; i < length; ++i)
            across[coset / lanes * length + i][coset % lanes] = signs[coset * length + i];
    for (int word = 0; word < count; ++word, words += length) {
        vector best{};
        for (size_t first = 0; first < across.size(); first += length) {
            carrier plain[length];
            for (int i = 0; i < length; ++i)
                plain[i] = {across[first + i] * words[i].real(),
                            across[first + i] * words[i].imag()};
            best = best_of<length>(plain, best);
        }
        metrics[word] = 0;
        for (int lane = 0; lane < lanes; ++lane)
            metrics[word] = std::max(metrics[word], best[lane]);
    }
}
