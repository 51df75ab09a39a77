#include "fec/convolutional_code.h"
#include "code/packed_bits.h"

#include <array>

namespace gr::zrm {

namespace {

/// A state holds the last two bits that were fed back, the latest as its higher bit.
struct branch {
    int parity, next;
};

constexpr int feedback_of(int state) { return (state >> 1 ^ state) & 1; }

constexpr branch branch_from(int state, int bit)
{
    const int fed_back = bit ^ feedback_of(state);
    return {fed_back ^ (state & 1), fed_back << 1 | state >> 1};
}

/// The encoder looks up this many steps at once.
constexpr int steps_per_lookup = 8;

struct trellis_path {
    uint8_t coded[2 * steps_per_lookup], next;
};

/// For each state, and each run of bits with the first lowest.
constexpr auto paths_from = [] {
    std::array<std::array<trellis_path, 1 << steps_per_lookup>, 4> paths{};
    for (int state = 0; state < 4; ++state)
        for (int bits = 0; bits < 1 << steps_per_lookup; ++bits) {
            trellis_path& path = paths[state][bits];
            path.next = state;
            for (int step = 0; step < steps_per_lookup; ++step) {
                const branch taken = branch_from(path.next, bits >> step & 1);
                path.coded[2 * step] = bits >> step & 1;
                path.coded[2 * step + 1] = taken.parity;
                path.next = taken.next;
            }
        }
    return paths;
}();

/// A step scales the states by 1e40 at most, so a double holds several between normalisations.
constexpr size_t steps_between_normalising = 4;
/// Keeps a ratio finite where the trellis leaves a bit no choice.
constexpr double impossible = 1e-100;

void normalise(double (&states)[4])
{
    const double scale = 1 / (states[0] + states[1] + states[2] + states[3]);
    for (double& state : states)
        state *= scale;
}

} // namespace

std::vector<uint8_t> convolutional_encode(const std::vector<uint8_t>& bits)
{
    const size_t count = bits.size();
    std::vector<uint8_t> coded(2 * (count + tail_bits));
    const uint8_t* in = bits.data();
    uint8_t* out = coded.data();
    size_t step = 0;
    int state = 0;
    for (; step + steps_per_lookup <= count; step += steps_per_lookup) {
        const trellis_path& taken = paths_from[state][pack_bits(in + step, steps_per_lookup)];
        std::memcpy(out + 2 * step, taken.coded, sizeof taken.coded);
        state = taken.next;
    }
    for (; step < count + tail_bits; ++step) {
        const int bit = step < count ? in[step] : feedback_of(state);
        const branch taken = branch_from(state, bit);
        out[2 * step] = bit;
        out[2 * step + 1] = taken.parity;
        state = taken.next;
    }
    return coded;
}

void bcjr_decoder::decode(const std::vector<double>& odds, std::vector<double>& extrinsic)
{
    const size_t steps = odds.size() / 2;
    d_forward.resize(steps);
    extrinsic.resize(odds.size());

    states forward{{1, 0, 0, 0}};
    for (size_t step = 0; step < steps; ++step) {
        d_forward[step] = forward;
        const double data[] = {1, odds[2 * step]}, parity[] = {1, odds[2 * step + 1]};
        states next{};
        for (int state = 0; state < 4; ++state)
            for (int bit = 0; bit < 2; ++bit) {
                const branch taken = branch_from(state, bit);
                next.of[taken.next] += forward.of[state] * (data[bit] * parity[taken.parity]);
            }
        forward = next;
        if (step % steps_between_normalising == 0)
            normalise(forward.of);
    }

    states backward{{1, 0, 0, 0}};
    for (size_t step = steps; step-- > 0;) {
        const double data[] = {1, odds[2 * step]}, parity[] = {1, odds[2 * step + 1]};
        states earlier{}, arriving = d_forward[step];
        normalise(arriving.of);
        double by_data[2] = {}, by_parity[2] = {};
        for (int state = 0; state < 4; ++state)
            for (int bit = 0; bit < 2; ++bit) {
                const branch taken = branch_from(state, bit);
                const double paths = arriving.of[state] * backward.of[taken.next];
                by_data[bit] += paths * parity[taken.parity];
                by_parity[taken.parity] += paths * data[bit];
                earlier.of[state] += backward.of[taken.next] * (data[bit] * parity[taken.parity]);
            }
        const double floor = impossible * (by_data[0] + by_data[1]);
        extrinsic[2 * step] = (by_data[1] + floor) / (by_data[0] + floor);
        extrinsic[2 * step + 1] = (by_parity[1] + floor) / (by_parity[0] + floor);
        backward = earlier;
        if (step % steps_between_normalising == 0)
            normalise(backward.of);
    }
}

} // namespace gr::zrm
