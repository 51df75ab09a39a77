#include <gnuradio/zrm/decoder.h>

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::zrm;

namespace {

const char* const codes[] = {"I:m=1,q=2",
                             "II:m=2,q=4",
                             "II:m=5,q=4",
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
