#include "ofdm/receive/front_end/impulse_blanker.h"
#include "ofdm/receive/order_statistics.h"

namespace gr::zrm {

namespace {

/// The level is the median of a group of blocks, which lasts about a symbol.
constexpr int blocks_per_group = 8, most_groups = 16, least_block_len = 8;
/// Over the level: for a sample, which noise passes once in 10^5; and for a block's mean, which
/// finds the longer clicks of keyed signals.
constexpr float impulse_threshold = 12, click_threshold = 3.5f;
/// A notch makes an impulse ring, at about 15 dB under its peak. The ringing goes when the impulse
/// does, so each round marks only the samples over this share of the peak.
constexpr float ringing_share = 0.04f;
/// Marked samples that lie this close are solved for together, up to the number that keeps the
/// cubic work of that near the cost of the frame's FFTs.
constexpr int cluster_gap = 16, largest_cluster = 48;
/// Keeps the normal equations definite where the notches hide a combination of the samples.
constexpr double diagonal_loading = 1e-4;
/// Near its ends a frame counts for little, and is mostly what leaks from its middle.
constexpr float least_window = 0.1f;

} // namespace

impulse_blanker::impulse_blanker(const std::vector<float>& window)
    : d_size(window.size()),
      d_block_len(std::max(least_block_len, d_size / (most_groups * blocks_per_group))),
      d_group_len(blocks_per_group * d_block_len),
      d_unwindow(d_size),
      d_powers(d_size),
      d_blocks(d_size / d_block_len),
      d_medians(d_size / d_group_len),
      d_levels(d_medians.size()),
      d_peaks(d_medians.size()),
      d_is_marked(d_size),
      d_factor(largest_cluster * largest_cluster),
      d_solution(largest_cluster)
{
    const float top = window[d_size / 2];
    for (int i = 0; i < d_size; ++i)
        d_unwindow[i] = std::pow(std::max(window[i], least_window * top), -2.0f);
}

void impulse_blanker::start_frame()
{
    for (int place : d_marked)
        d_is_marked[place] = false;
    d_marked.clear();
}

void impulse_blanker::measure(const gr_complex* frame)
{
    for (int i = 0; i < d_size; ++i)
        d_powers[i] = power_of(frame[i]) * d_unwindow[i];
    for (size_t block = 0; block < d_blocks.size(); ++block) {
        float sum = 0;
        for (int i = 0; i < d_block_len; i += least_block_len)
            for (int j = 0; j < least_block_len; ++j)
                sum += d_powers[block * d_block_len + i + j];
        d_blocks[block] = sum / d_block_len;
    }
    const int groups = d_medians.size();
    for (int group = 0; group < groups; ++group) {
        d_medians[group] = median_power(&d_blocks[group * blocks_per_group], blocks_per_group);
        const auto blocks = d_blocks.begin() + group * blocks_per_group;
        d_peaks[group] = *std::max_element(blocks, blocks + blocks_per_group);
    }
    // The stronger neighbour sets the level, so that a burst's edge is no impulse.
    for (int group = 0; group < groups; ++group)
        d_levels[group] =
            std::max(d_medians[std::max(group - 1, 0)], d_medians[std::min(group + 1, groups - 1)]);
}

bool impulse_blanker::mark(const gr_complex* filtered)
{
    measure(filtered);
    bool is_strong = false;
    for (int place : d_marked)
        is_strong |= d_powers[place] > click_threshold * d_levels[place / d_group_len];

    const int groups = d_levels.size();
    for (int group = 0; group < groups; ++group) {
        const float level = d_levels[group];
        const float peak = std::max({d_peaks[std::max(group - 1, 0)], d_peaks[group],
                                     d_peaks[std::min(group + 1, groups - 1)]});
        const float sample_limit = std::max(impulse_threshold * level, ringing_share * peak);
        const bool may_ring = peak > impulse_threshold * level;
        for (int block = group * blocks_per_group; block < (group + 1) * blocks_per_group;
             ++block) {
            if (d_blocks[block] * d_block_len <= sample_limit)
                continue;
            const bool is_click = !may_ring && d_blocks[block] > click_threshold * level;
            const float limit = is_click ? click_threshold * level : sample_limit;
            for (int i = block * d_block_len; i < (block + 1) * d_block_len; ++i)
                if (d_powers[i] > limit) {
                    d_is_marked[i] = true;
                    is_strong = true;
                }
        }
    }
    if (is_strong)
        list_marked();
    return is_strong;
}

/// A sample between two marked ones is marked too: an impulse may pass through zero.
void impulse_blanker::list_marked()
{
    d_marked.clear();
    const auto begin = d_is_marked.begin(), end = d_is_marked.end();
    for (auto found = std::find(begin, end, 1); found != end;
         found = std::find(found + 1, end, 1)) {
        const int place = found - begin;
        if (!d_marked.empty() && d_marked.back() == place - 2) {
            d_is_marked[place - 1] = true;
            d_marked.push_back(place - 1);
        }
        d_marked.push_back(place);
    }
}

void impulse_blanker::blank(gr_complex* frame) const
{
    for (int place : d_marked)
        frame[place] = 0;
}

void impulse_blanker::interpolate(gr_complex* frame,
                                  const gr_complex* filtered,
                                  const gr_complex* response)
{
    const int total = d_marked.size();
    for (int first = 0, last; first < total; first = last) {
        last = first + 1;
        while (last < total && last - first < largest_cluster &&
               d_marked[last] - d_marked[last - 1] <= cluster_gap)
            ++last;
        interpolate_cluster(&d_marked[first], last - first, frame, filtered, response);
    }
}

/// Solves H·c = z by Cholesky's method, where H is the filter between the marked samples and z is
/// its output at them, and takes c from the frame.
void impulse_blanker::interpolate_cluster(const int* places,
                                          int count,
                                          gr_complex* frame,
                                          const gr_complex* filtered,
                                          const gr_complex* response)
{
    using complex = std::complex<double>;
    const auto row_of = [&](int row) { return &d_factor[row * largest_cluster]; };
    for (int i = 0; i < count; ++i) {
        complex* row = row_of(i);
        complex rest = filtered[places[i]];
        for (int j = 0; j <= i; ++j) {
            const complex* other = row_of(j);
            complex sum = response[places[i] - places[j]];
            for (int k = 0; k < j; ++k)
                sum -= row[k] * std::conj(other[k]);
            if (j < i) {
                row[j] = sum / other[j].real();
                rest -= row[j] * d_solution[j];
            } else {
                row[i] = std::sqrt(std::max(sum.real(), 0.0) + diagonal_loading);
            }
        }
        d_solution[i] = rest / row[i].real();
    }
    for (int i = count - 1; i >= 0; --i) {
        for (int j = i + 1; j < count; ++j)
            d_solution[i] -= std::conj(row_of(j)[i]) * d_solution[j];
        d_solution[i] /= row_of(i)[i].real();
        frame[places[i]] -= gr_complex(d_solution[i]);
    }
}

} // namespace gr::zrm
