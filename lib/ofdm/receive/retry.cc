#include "ofdm/receive/retry.h"
#include "dsp/samples.h"

#include <volk/volk.h>

#include <queue>

namespace gr::zrm {

namespace {

constexpr int pool_carriers = 8192, most_places = 32;
/// A frame is given up when its words expect this many errors among them.
constexpr float hopeless_errors = 5;

} // namespace

retry_pool::retry_pool(const coset_code& code)
    : d_length(code.length()),
      d_bits(code.bits()),
      d_capacity(std::max(pool_carriers / d_length, 8)),
      d_carriers(d_capacity * d_length)
{
}

void retry_pool::offer(int index, const gr_complex* weighted, const gr_complex* decided)
{
    gr_complex match, energy;
    volk_32fc_x2_conjugate_dot_prod_32fc(&match, weighted, decided, d_length);
    volk_32fc_x2_conjugate_dot_prod_32fc(&energy, weighted, weighted, d_length);
    const float fit = match.real() / std::sqrt(energy.real());
    suspect fresh{std::isfinite(fit) ? fit : 0, index, static_cast<int>(d_suspects.size())};

    const auto fits_worse = [](const suspect& a, const suspect& b) { return a.fit < b.fit; };
    if (fresh.slot == d_capacity) {
        if (!fits_worse(fresh, d_suspects.front()))
            return;
        std::pop_heap(d_suspects.begin(), d_suspects.end(), fits_worse);
        fresh.slot = d_suspects.back().slot;
        d_suspects.pop_back();
    }
    std::copy_n(weighted, d_length, &d_carriers[fresh.slot * d_length]);
    d_suspects.push_back(fresh);
    std::push_heap(d_suspects.begin(), d_suspects.end(), fits_worse);
}

const uint8_t* retry_pool::bits_of(int suspect, int place) const
{
    return &d_lists[(suspect * d_places + place) * d_bits];
}

bool retry_pool::list_runners_up(decoder& lister, float noise)
{
    d_places = std::min(most_places, lister.list_size());
    d_lists.resize(d_suspects.size() * d_places * d_bits);
    d_runners_up.clear();
    // The worst come first, so that a hopeless frame costs little.
    std::sort(d_suspects.begin(), d_suspects.end(),
              [](const suspect& a, const suspect& b) { return a.fit < b.fit; });
    float errors = 0;
    for (int i = 0; i < static_cast<int>(d_suspects.size()) && errors < hopeless_errors; ++i) {
        float chances[most_places];
        lister.decode_list(&d_carriers[d_suspects[i].slot * d_length], 1, noise, d_places,
                           &d_lists[i * d_places * d_bits], chances);
        errors += 1 - chances[0];
        for (int place = 1; place < d_places && chances[place] > 0; ++place)
            d_runners_up.push_back({std::log(chances[0]) - std::log(chances[place]), i, place});
    }
    std::sort(d_runners_up.begin(), d_runners_up.end(),
              [](const runner_up& a, const runner_up& b) { return a.cost < b.cost; });
    return errors < hopeless_errors && !d_runners_up.empty();
}

int retry_pool::mend(frame& damaged, decoder& lister, float noise, int limit)
{
    if (limit == 0 || !list_runners_up(lister, noise))
        return 0;

    // A set of runners-up is its last member and the set before that. Taking the cheapest set,
    // and queueing it with the next runner-up added or in place of its last, visits all in order.
    struct change {
        int last, rest;
    };
    constexpr int none = -1;
    std::vector<change> changes;
    std::priority_queue<std::pair<float, int>> queue;
    const auto enqueue = [&](int next, int rest, float saving) {
        if (next == static_cast<int>(d_runners_up.size()))
            return;
        queue.emplace(saving - d_runners_up[next].cost, changes.size());
        changes.push_back({next, rest});
    };
    const auto apply = [&](int set, bool undo) {
        for (; set != none; set = changes[set].rest) {
            const runner_up& member = d_runners_up[changes[set].last];
            damaged.set_word(d_suspects[member.suspect].index,
                             bits_of(member.suspect, undo ? 0 : member.place));
        }
    };
    const auto repeats_a_word = [&](const change& set) {
        for (int other = set.rest; other != none; other = changes[other].rest)
            if (d_runners_up[changes[other].last].suspect == d_runners_up[set.last].suspect)
                return true;
        return false;
    };

    enqueue(0, none, 0);
    for (int tries = 0; tries < limit && !queue.empty();) {
        const auto [saving, index] = queue.top();
        const change set = changes[index];
        queue.pop();
        enqueue(set.last + 1, set.rest, saving + d_runners_up[set.last].cost);
        if (repeats_a_word(set))
            continue;
        enqueue(set.last + 1, index, saving);
        ++tries;
        apply(index, false);
        if (damaged.is_intact())
            return tries;
        apply(index, true);
    }
    return 0;
}

} // namespace gr::zrm
