#include "dsp/interpolator.h"
#include "dsp/peak_meter.h"
#include "fuzz/targets.h"

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::zrm;

namespace {

byte_string random_bytes(std::mt19937& random, size_t count)
{
    byte_string bytes(count);
    std::generate(bytes.begin(), bytes.end(), std::ref(random));
    return bytes;
}

} // namespace

BOOST_AUTO_TEST_CASE(fuzz_targets_hold_on_seeded_input)
{
    std::mt19937 random(1);
    const std::string text = "I:m=5,q=8,k=1,r=2,p=1,restricted=(3),path=0-1-2-4/4-1-0-2";
    for (int i = 0; i < 2000; ++i) {
        byte_string mutated(text.begin(), text.end());
        mutated[random() % text.size()] = text[random() % text.size()];
        BOOST_CHECK_NO_THROW(fuzz::code_text(mutated));
        BOOST_CHECK_NO_THROW(fuzz::burst_header(random_bytes(random, 8)));
        BOOST_CHECK_NO_THROW(fuzz::burst_header_2(random_bytes(random, 9)));
    }
    for (int i = 0; i < 150; ++i)
        BOOST_CHECK_NO_THROW(fuzz::damaged_bursts(random_bytes(random, 8 + i)));
}

BOOST_AUTO_TEST_CASE(meters_and_resamplers_take_any_bits_in_any_pieces)
{
    std::mt19937 random(2);
    const byte_string bytes = random_bytes(random, 8 * 3000);
    std::vector<gr_complex> samples(3000);
    std::memcpy(reinterpret_cast<float*>(samples.data()), bytes.data(), bytes.size());
    for (double step : {1 / 64.0, 1.0001, 2.4, 1024.0}) {
        resampler converter(step);
        const auto meter = peak_meter::make(7, "samples");
        std::vector<peak_meter::reading> readings;
        size_t made = 0;
        for (size_t first = 0, count; first < samples.size(); first += count) {
            count = std::min<size_t>(random() % 70, samples.size() - first);
            made += converter.process(&samples[first], count).size();
            meter->measure(&samples[first], count, readings);
        }
        meter->flush(readings);
        BOOST_TEST(made + converter.flush().size() == std::ceil(samples.size() / step));
        BOOST_TEST(meter->report(0).count > 300u);
    }
}
