#include "code/block_pair_decoder.h"
#include "code/list_decoder.h"
#include "code/short_decoder.h"
#include "dsp/require.h"

#include <gnuradio/zrm/decoder.h>

namespace gr::zrm {

namespace {

/// The shortest lists with which bench/decoder_quality.py matches maximum likelihood up to 64
/// subcarriers, in fading too.
int usual_list_size(const coset_code& code)
{
    const code_spec& spec = code.spec();
    if (spec.kind == code_kind::zrm && *spec.r >= 3)
        return 256;
    const bool has_many_checks = spec.kind == code_kind::class_iii && *spec.k >= 2;
    return code.length() == 64 && !has_many_checks ? 64 : 128;
}

/// Long Class II codes have too many cosets for the usual list. Only doubtful words get this one.
/// With it they lose under 0.5% of words in `bench/decoder_quality.py long-lists`.
int long_code_list_size(const coset_code& code) { return code.length() < 1024 ? 2048 : 4096; }

int default_list_size(const coset_code& code)
{
    // A larger alphabet would make the worst case, a word of noise, take seconds.
    const bool is_long = code.spec().kind == code_kind::class_ii && *code.spec().k == 0 &&
                         code.length() >= 256 && code.q() <= 8;
    return is_long ? long_code_list_size(code) : usual_list_size(code);
}

int checked_list_size(const coset_code& code, int list_size)
{
    const int most = decoder::max_list_size(code);
    require_range("list_size", list_size, 0, most, " (0 is the default; a decoder has 256 MB)");
    return list_size ? list_size : std::min(default_list_size(code), most);
}

/// Calls fast(first, count) on batches of the words, and then general(first, count) on each run of
/// words that it left undone. If `can_be_fast` is false, general() gets them all.
template <class Fast, class General>
void share_out(bool can_be_fast, size_t count, Fast fast, General general)
{
    if (!can_be_fast)
        return general(0, count);
    for (size_t first = 0; first < count; first += short_decoder::batch_size) {
        short_decoder::word_mask undone =
            fast(first, std::min<size_t>(short_decoder::batch_size, count - first));
        while (undone != 0) {
            // Adding the lowest bit carries through the lowest run of ones, and clears it.
            const short_decoder::word_mask later = undone & (undone + (undone & -undone));
            general(first + __builtin_ctzll(undone), __builtin_popcountll(undone ^ later));
            undone = later;
        }
    }
}

} // namespace

class decoder::impl
{
public:
    impl(const coset_code& given, int asked_size)
        : code(given),
          list_size(checked_list_size(code, asked_size)),
          general(code.structure(), list_size),
          fast(short_decoder::make(code.structure(), list_size)),
          pairs(block_pair_decoder::make(code.structure(), list_size)),
          decides_fast(fast && code.coset_bits() > 0 && list_size >= usual_list_size(code))
    {
    }

    const coset_code code;
    const int list_size;
    list_decoder general;
    const std::unique_ptr<short_decoder> fast;
    const std::unique_ptr<block_pair_decoder> pairs;
    /// The fast decisions are maximum likelihood, so they cannot stand in for a short list.
    const bool decides_fast;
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

uint64_t decoder::operations() const { return d_impl->general.operations(); }

int decoder::packed_size() const { return packed_size_of(d_impl->code.bits()); }

void decoder::decode(const gr_complex* carriers, size_t count, uint8_t* bits)
{
    const code_structure& code = d_impl->code.structure();
    const auto with = [&](auto* engine) {
        return [&, engine](size_t first, size_t words) {
            return engine->decode(carriers + first * code.length, words, bits + first * code.bits);
        };
    };
    share_out(d_impl->decides_fast, count, with(d_impl->fast.get()), with(&d_impl->general));
}

void decoder::decode_words(const gr_complex* carriers, size_t count, uint8_t* bits, uint8_t* words)
{
    decode(carriers, count, bits);
    d_impl->code.encode(bits, count, words);
}

void decoder::decode_soft(
    const gr_complex* carriers, size_t count, float noise_variance, float* llrs, float* reliability)
{
    require_positive("noise_variance", noise_variance);
    const code_structure& code = d_impl->code.structure();
    const auto with = [&](auto* engine) {
        return [&, engine](size_t first, size_t words) {
            return engine->decode_soft(carriers + first * code.length, words, noise_variance,
                                       llrs + first * code.bits,
                                       reliability ? reliability + first : nullptr);
        };
    };
    const bool list_holds_code = code.bits <= floor_log2(list_size());
    share_out(d_impl->decides_fast && !list_holds_code, count, with(d_impl->fast.get()),
              with(&d_impl->general));
}

void decoder::decode_list(const gr_complex* carriers,
                          size_t count,
                          float noise_variance,
                          int places,
                          uint8_t* bits,
                          float* probabilities)
{
    require_range("places", places, 1, list_size(), " (the list size)");
    require_positive("noise_variance", noise_variance);
    d_impl->general.decode_list(carriers, count, noise_variance, places, bits, probabilities);
}

void decoder::decode_candidates(const gr_complex* carriers,
                                size_t count,
                                int places,
                                uint64_t* messages,
                                float* correlations,
                                int* filled)
{
    require_range("places", places, 1, list_size(), " (the list size)");
    const auto with = [&](auto* engine) {
        return [&, engine](size_t first, size_t words) {
            return engine->decode_candidates(carriers + first * d_impl->code.length(), words,
                                             places, messages + first * places * packed_size(),
                                             correlations + first * places, filled + first);
        };
    };
    if (d_impl->pairs)
        share_out(true, count, with(d_impl->pairs.get()), with(&d_impl->general));
    else
        share_out(d_impl->fast != nullptr, count, with(d_impl->fast.get()), with(&d_impl->general));
}

} // namespace gr::zrm
