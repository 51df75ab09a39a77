#include "code/hard_decoder.h"
#include "code/posterior.h"
#include "dsp/require.h"

#include <gnuradio/zrm/decoder.h>

namespace gr::zrm {

namespace {

/// Soft output leaves out messages that are less likely than the best by this many nats. Each of
/// those has a probability under e^-16, or 1e-7.
constexpr double soft_margin = 16;
/// A margin must exceed the metric's rounding error, which is under this for each subcarrier, or
/// the best word itself could fall outside it.
constexpr double least_margin_per_subcarrier = 1e-5;
/// This stands for no margin at all, and is still a finite float.
constexpr double widest_margin = 1e30;

/// The shortest lists with which bench/decoder_quality.py matches maximum likelihood up to 64
/// subcarriers, in fading too.
int default_list_size(const coset_code& code)
{
    const code_spec& spec = code.spec();
    if (spec.kind == code_kind::zrm && *spec.r >= 3)
        return 256;
    const bool has_many_checks = spec.kind == code_kind::class_iii && *spec.k >= 2;
    return code.length() == 64 && !has_many_checks ? 64 : 128;
}

int checked_list_size(const coset_code& code, int list_size)
{
    const int most = decoder::max_list_size(code);
    require_range("list_size", list_size, 0, most, " (0 is the default; more passes 16 MB)");
    return list_size ? list_size : std::min(default_list_size(code), most);
}

} // namespace

class decoder::impl
{
public:
    impl(const coset_code& given, int length)
        : code(given),
          list_size(checked_list_size(code, length)),
          d_hard(code.structure(), list_size),
          d_posterior(code.structure(), list_size),
          d_best(d_hard.batch_size() * code.bits()),
          d_margins(d_hard.batch_size())
    {
    }

    void decode(const gr_complex* carriers, size_t count, uint8_t* bits)
    {
        for (size_t first = 0; first < count; first += d_hard.batch_size())
            d_hard.decode(carriers + first * code.length(), batch_at(first, count),
                          bits + first * code.bits());
    }

    /// Calls use(index, posterior) for each word.
    template <class Use>
    void for_each_posterior(
        const gr_complex* carriers, size_t count, float noise_variance, double margin, Use use)
    {
        require_positive("noise_variance", noise_variance);
        size_t first = 0;
        const auto nats = [&](int word) {
            return 2.0 * d_hard.words().scale(word) / noise_variance;
        };
        const auto visit = [&](int word, const word_search& listed, beam& lists) {
            d_posterior.compute(listed, lists, &d_best[word * code.bits()],
                                d_hard.whole_search().metric(word), nats(word));
            use(first + word, d_posterior);
        };
        for (; first < count; first += d_hard.batch_size()) {
            const int batch = batch_at(first, count);
            d_hard.decode(carriers + first * code.length(), batch, d_best.data());
            for (int word = 0; word < batch; ++word)
                d_margins[word] =
                    std::clamp(margin / nats(word), least_margin_per_subcarrier * code.length(),
                               widest_margin);
            d_hard.whole_search().list(d_margins.data(), list_size, std::cref(visit));
        }
    }

    void list_candidates(const gr_complex* carriers,
                         size_t count,
                         int places,
                         uint64_t* messages,
                         float* correlations,
                         int* filled)
    {
        const int size = (code.bits() + 63) / 64;
        size_t first = 0;
        const auto visit = [&](int word, const word_search& listed, beam& lists) {
            const size_t start = (first + word) * places;
            std::fill_n(messages + start * size, listed.count * size, 0);
            message content;
            for (int i = 0; i < listed.count; ++i) {
                lists.trace_back(listed.first + i, content);
                write_bits(code.structure(), content, d_best.data());
                for (int bit = 0; bit < code.bits(); ++bit)
                    messages[(start + i) * size + bit / 64] |= uint64_t{d_best[bit]} << bit % 64;
                correlations[start + i] =
                    lists.metric(listed.first + i) * d_hard.words().scale(word);
            }
            filled[first + word] = listed.count;
        };
        std::fill(d_margins.begin(), d_margins.end(), widest_margin);
        for (; first < count; first += d_hard.batch_size()) {
            d_hard.decode(carriers + first * code.length(), batch_at(first, count), d_best.data());
            d_hard.whole_search().list(d_margins.data(), places, std::cref(visit));
        }
    }

    const coset_code code;
    const int list_size;

private:
    int batch_at(size_t first, size_t count) const
    {
        return static_cast<int>(std::min<size_t>(d_hard.batch_size(), count - first));
    }

    hard_decoder d_hard;
    posterior d_posterior;
    std::vector<uint8_t> d_best;
    std::vector<float> d_margins;
};

decoder::decoder(const coset_code& code, int list_size)
    : d_impl(std::make_unique<impl>(code, list_size))
{
}

decoder::decoder(decoder&&) noexcept = default;
decoder& decoder::operator=(decoder&&) noexcept = default;
decoder::~decoder() = default;

int decoder::max_list_size(const coset_code& code)
{
    return hard_decoder::max_list_size(code.structure());
}

int decoder::list_size() const { return d_impl->list_size; }

void decoder::decode(const gr_complex* carriers, size_t count, uint8_t* bits)
{
    d_impl->decode(carriers, count, bits);
}

void decoder::decode_words(const gr_complex* carriers, size_t count, uint8_t* bits, uint8_t* words)
{
    d_impl->decode(carriers, count, bits);
    d_impl->code.encode(bits, count, words);
}

int decoder::packed_size() const { return (d_impl->code.bits() + 63) / 64; }

void decoder::decode_candidates(const gr_complex* carriers,
                                size_t count,
                                int places,
                                uint64_t* messages,
                                float* correlations,
                                int* filled)
{
    require_range("places", places, 1, list_size(), " (the list size)");
    d_impl->list_candidates(carriers, count, places, messages, correlations, filled);
}

void decoder::decode_soft(
    const gr_complex* carriers, size_t count, float noise_variance, float* llrs, float* reliability)
{
    const int bits = d_impl->code.bits();
    const bool list_holds_code = bits <= floor_log2(list_size());
    d_impl->for_each_posterior(carriers, count, noise_variance,
                               list_holds_code ? INFINITY : soft_margin,
                               [&](size_t word, posterior& result) {
                                   result.write_llrs(llrs + word * bits);
                                   if (reliability)
                                       reliability[word] = result.reliability();
                               });
}

void decoder::decode_list(const gr_complex* carriers,
                          size_t count,
                          float noise_variance,
                          int places,
                          uint8_t* bits,
                          float* probabilities)
{
    require_range("places", places, 1, list_size(), " (the list size)");
    const size_t size = size_t{1} * places * d_impl->code.bits();
    d_impl->for_each_posterior(
        carriers, count, noise_variance, INFINITY, [&](size_t word, posterior& result) {
            result.write_ranking(places, bits + word * size, probabilities + word * places);
        });
}

} // namespace gr::zrm
