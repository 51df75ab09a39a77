#include "ofdm/receive/list_retry.h"
#include "dsp/samples.h"

#include <volk/volk.h>

#include <queue>

namespace gr::zrm {

namespace {

/// The words that are kept take 64 kB at most: 256 words of 32 subcarriers. Long codes keep 8.
constexpr int kept_subcarriers = 8192, fewest_kept_words = 8;
/// A search of a thousand tries seldom reaches further down any one word's list.
constexpr int most_places = 32;
/// A frame is given up when its words expect this many errors among them. Even among 20 suspects,
/// five errors can fall in 15,000 ways.
constexpr float hopeless_errors = 5;

} // namespace

list_retry::list_retry(const coset_code& code)
    : d_length(code.length()),
      d_bits(code.bits()),
      d_capacity(std::max(kept_subcarriers / d_length, fewest_kept_words)),
      d_subcarriers(d_capacity * d_length)
{
}

void list_retry::offer(int word, const gr_complex* equalised, const gr_complex* decided)
{
    gr_complex match, energy;
    volk_32fc_x2_conjugate_dot_prod_32fc(&match, equalised, decided, d_length);
    volk_32fc_x2_conjugate_dot_prod_32fc(&energy, equalised, equalised, d_length);
    const float fit = match.real() / std::sqrt(energy.real());
    suspect fresh{std::isfinite(fit) ? fit : 0, word, static_cast<int>(d_suspects.size())};

    const auto fits_worse = [](const suspect& a, const suspect& b) { return a.fit < b.fit; };
    if (fresh.slot == d_capacity) {
        if (!fits_worse(fresh, d_suspects.front()))
            return;
        std::pop_heap(d_suspects.begin(), d_suspects.end(), fits_worse);
        fresh.slot = d_suspects.back().slot;
        d_suspects.pop_back();
    }
    std::copy_n(equalised, d_length, &d_subcarriers[fresh.slot * d_length]);
    d_suspects.push_back(fresh);
    std::push_heap(d_suspects.begin(), d_suspects.end(), fits_worse);
}

const uint8_t* list_retry::bits_of(int suspect, int place) const
{
    return &d_lists[(suspect * d_places + place) * d_bits];
}

bool list_retry::list_candidates(decoder& lister, float noise)
{
    d_places = std::min(most_places, lister.list_size());
    d_lists.resize(d_suspects.size() * d_places * d_bits);
    d_candidates.clear();
    // The worst come first, so that a hopeless frame costs little.
    std::sort(d_suspects.begin(), d_suspects.end(),
              [](const suspect& a, const suspect& b) { return a.fit < b.fit; });
    float errors = 0;
    for (int i = 0; i < static_cast<int>(d_suspects.size()) && errors < hopeless_errors; ++i) {
        float chances[most_places];
        lister.decode_list(&d_subcarriers[d_suspects[i].slot * d_length], 1, noise, d_places,
                           &d_lists[i * d_places * d_bits], chances);
        errors += 1 - chances[0];
        for (int place = 1; place < d_places && chances[place] > 0; ++place)
            d_candidates.push_back({std::log(chances[0]) - std::log(chances[place]), i, place});
    }
    std::sort(d_candidates.begin(), d_candidates.end(),
              [](const candidate& a, const candidate& b) { return a.cost < b.cost; });
    return errors < hopeless_errors && !d_candidates.empty();
}

std::optional<int> list_retry::search(decoder& lister,
                                      float noise,
                                      int limit,
                                      const word_setter& set_word,
                                      const std::function<bool()>& is_intact)
{
    if (limit == 0 || !list_candidates(lister, noise))
        return std::nullopt;

    // A set of candidates is its last member and the set before that. Taking the cheapest set,
    // and queueing it with the next candidate added or in place of its last, visits all in order.
    struct change {
        int last, rest;
    };
    constexpr int none = -1;
    std::vector<change> changes;
    std::priority_queue<std::pair<float, int>> queue;
    const auto enqueue = [&](int next, int rest, float saving) {
        if (next == static_cast<int>(d_candidates.size()))
            return;
        queue.emplace(saving - d_candidates[next].cost, changes.size());
        changes.push_back({next, rest});
    };
    const auto apply = [&](int set, bool undo) {
        for (; set != none; set = changes[set].rest) {
            const candidate& member = d_candidates[changes[set].last];
            set_word(d_suspects[member.suspect].word,
                     bits_of(member.suspect, undo ? 0 : member.place));
        }
    };
    const auto repeats_a_word = [&](const change& set) {
        for (int other = set.rest; other != none; other = changes[other].rest)
            if (d_candidates[changes[other].last].suspect == d_candidates[set.last].suspect)
                return true;
        return false;
    };

    enqueue(0, none, 0);
    for (int tries = 0; tries < limit && !queue.empty();) {
        const auto [saving, index] = queue.top();
        const change set = changes[index];
        queue.pop();
        enqueue(set.last + 1, set.rest, saving + d_candidates[set.last].cost);
        if (repeats_a_word(set))
            continue;
        enqueue(set.last + 1, index, saving);
        ++tries;
        apply(index, false);
        if (is_intact())
            return tries;
        apply(index, true);
    }
    return std::nullopt;
}

} // namespace gr::zrm
