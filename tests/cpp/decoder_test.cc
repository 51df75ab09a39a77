#include <gnuradio/zrm/decoder.h>

#include <boost/test/unit_test.hpp>

#include <algorithm>
#include <random>
#include <set>

using namespace gr::zrm;

namespace {

const char* const codes[] = {"I:m=1,q=2",
                             "II:m=2,q=4",
                             "II:m=5,q=4",
                             "II:m=4,q=8",
                             "III:m=5,q=4,k=1",
                             "II:m=6,q=2",
                             "I:m=4,q=64,k=2,r=2,p=1",
                             "II:m=6,q=8,k=2,p=2,restricted=1-4",
                             "III:m=5,q=8,k=1,p=3",
                             "III:m=9,q=4,k=3",
                             "ZRM:m=5,q=16,r=3,p=2",
                             "II:m=12,q=4"};

void check_round_trip_beside_garbage(const coset_code& code)
{
    constexpr int count = 3, places = 2;
    std::mt19937 random(1);
    std::vector<uint8_t> bits(count * code.bits()), words(count * code.length());
    std::generate(bits.begin(), bits.end(), [&] { return random() & 1; });
    std::vector<gr_complex> carriers(words.size());
    code.encode(bits.data(), count, words.data());
    code.modulate(words.data(), count, carriers.data());
    BOOST_TEST(code.contains(words.data()));

    const float extremes[] = {NAN, INFINITY, 0, 3e38f, -3e38f, 1e-44f, 1, -1};
    for (size_t i = code.length(); i < carriers.size(); ++i)
        carriers[i] = {extremes[random() % 8], extremes[random() % 8]};

    decoder lister(code, 8);
    std::vector<uint8_t> decoded(places * bits.size());
    std::vector<float> llrs(bits.size()), chances(places * count);
    lister.decode(carriers.data(), count, decoded.data());
    BOOST_TEST(std::equal(&bits[0], &bits[code.bits()], decoded.data()));
    lister.decode_list(carriers.data(), count, 0.1f, places, decoded.data(), chances.data());
    BOOST_TEST(std::equal(&bits[0], &bits[code.bits()], decoded.data()));
    lister.decode_soft(carriers.data(), count, 0.1f, llrs.data());
    BOOST_TEST(std::all_of(llrs.begin(), llrs.end(), [](float llr) { return std::isfinite(llr); }));

    std::vector<uint64_t> messages(count * places * lister.packed_size());
    int filled[count];
    lister.decode_candidates(carriers.data(), count, places, messages.data(), chances.data(),
                             filled);
    BOOST_TEST(*std::min_element(filled, filled + count) >= 1);
    BOOST_TEST(std::max(chances[0], chances[1]) == code.length(),
               boost::test_tools::tolerance(0.01f));
}

float correlation(const coset_code& code, const gr_complex* carriers, uint64_t message)
{
    uint8_t bits[64], word[64];
    gr_complex sent[64];
    for (int i = 0; i < code.bits(); ++i)
        bits[i] = message >> i & 1;
    code.encode(bits, 1, word);
    code.modulate(word, 1, sent);
    float sum = 0;
    for (int i = 0; i < code.length(); ++i)
        sum += carriers[i].real() * sent[i].real() + carriers[i].imag() * sent[i].imag();
    return sum;
}

/// The lowest correlation that the best `places` messages have. It tries every message of a small
/// code, and takes a far longer list from decode_list() for a large one.
float true_threshold(const coset_code& code, const gr_complex* carriers, int places)
{
    std::vector<float> all;
    if (code.bits() <= 13) {
        for (uint64_t message = 0; message >> code.bits() == 0; ++message)
            all.push_back(correlation(code, carriers, message));
    } else {
        std::vector<uint8_t> bits(places * code.bits());
        std::vector<float> chances(places);
        decoder(code, 4096).decode_list(carriers, 1, 1, places, bits.data(), chances.data());
        for (int place = 0; place < places; ++place) {
            uint64_t message = 0;
            for (int i = 0; i < code.bits(); ++i)
                message |= uint64_t{bits[place * code.bits() + i]} << i;
            all.push_back(correlation(code, carriers, message));
        }
    }
    std::sort(all.rbegin(), all.rend());
    return all[places - 1];
}

/// An infinite `threshold` asks only that the list be sound, not that it be the best or full.
void check_candidates(const coset_code& code,
                      const gr_complex* carriers,
                      int places,
                      float threshold)
{
    constexpr float rounding = 0.1f;
    std::vector<uint64_t> messages(places);
    std::vector<float> correlations(places);
    int filled = 0;
    decoder(code, places)
        .decode_candidates(carriers, 1, places, messages.data(), correlations.data(), &filled);
    BOOST_REQUIRE(filled == places || (std::isinf(threshold) && filled > 0));
    messages.resize(filled);
    BOOST_TEST(std::set<uint64_t>(messages.begin(), messages.end()).size() == messages.size());
    float worst = INFINITY, largest_error = 0;
    for (int i = 0; i < filled; ++i) {
        const float exact = correlation(code, carriers, messages[i]);
        worst = std::min(worst, exact);
        largest_error = std::max(largest_error, std::abs(correlations[i] - exact));
    }
    BOOST_TEST(largest_error < rounding);
    BOOST_TEST(worst > threshold - rounding);
}

} // namespace

BOOST_AUTO_TEST_CASE(every_target_decodes_beside_garbage)
{
    for (const std::string& target : simd_targets()) {
        set_simd_target(target);
        for (const char* text : codes)
            BOOST_TEST_CONTEXT(target << " " << text)
            {
                check_round_trip_beside_garbage(coset_code(text));
            }
    }
    set_simd_target("");
}

BOOST_AUTO_TEST_CASE(candidates_are_the_truly_best_messages)
{
    std::mt19937 random(2);
    std::normal_distribution<float> gaussian;
    for (const char* text : {"II:m=4,q=4", "I:m=4,q=4", "I:m=5,q=4,path=2-0-4-1-3", "II:m=5,q=4",
                             "II:m=4,q=8", "II:m=5,q=8", "III:m=5,q=4,k=1",
                             "III:m=5,q=8,restricted=2", "III:m=6,q=4,k=1", "II:m=3,q=4"})
        for (const auto& [noise, places] : {std::pair{1.0f, 256}, {1.0f, 3}, {0.0f, 100}}) {
            const coset_code code(text);
            uint8_t bits[64], word[64];
            gr_complex carriers[64];
            std::generate_n(bits, code.bits(), [&] { return random() & 1; });
            code.encode(bits, 1, word);
            code.modulate(word, 1, carriers);
            for (int i = 0; i < code.length(); ++i)
                carriers[i] += noise * gr_complex{gaussian(random), gaussian(random)};
            const float threshold = true_threshold(code, carriers, places);
            for (const std::string& target : simd_targets())
                BOOST_TEST_CONTEXT(target << " " << text << " " << noise << " " << places)
                {
                    set_simd_target(target);
                    // The scalar target has only the beam search, whose lists are not exact.
                    const bool is_exact = target != "SCALAR" && target != "EMU128";
                    check_candidates(code, carriers, places, is_exact ? threshold : -INFINITY);
                }
            set_simd_target("");
        }
}
