#pragma once

#include "blocks/warnings.h"

#include <gnuradio/tags.h>

#include <algorithm>

namespace gr::zrm {

/// The tags of one call's input, in order, with offsets that count from its first item.
class input_tags
{
public:
    input_tags(std::vector<tag_t> tags, uint64_t first_item) : d_tags(std::move(tags))
    {
        for (tag_t& tag : d_tags)
            tag.offset -= first_item;
        std::stable_sort(d_tags.begin(), d_tags.end(),
                         [](const tag_t& a, const tag_t& b) { return a.offset < b.offset; });
    }

    struct range {
        std::vector<tag_t>::const_iterator first, last;
        auto begin() const { return first; }
        auto end() const { return last; }
    };

    /// The tags on the items from `first` up to `end`.
    range between(int first, int end) const { return {from(first), from(std::max(first, end))}; }

    /// The first item from `first` up to `end` that has a tag with this key, or else `end`.
    int find(const pmt::pmt_t& key, int first, int end) const
    {
        for (const tag_t& tag : between(first, end))
            if (pmt::eq(tag.key, key))
                return static_cast<int>(tag.offset);
        return end;
    }

private:
    std::vector<tag_t>::const_iterator from(uint64_t item) const
    {
        return std::partition_point(d_tags.begin(), d_tags.end(),
                                    [item](const tag_t& tag) { return tag.offset < item; });
    }

    std::vector<tag_t> d_tags;
};

/// Follows the packets of a tagged stream. Unlike gr::tagged_stream_block, it needs no packet to
/// fit in a buffer, and a missing or invalid tag does not end the flowgraph.
class packet_boundaries
{
public:
    /// With an empty `length_tag` the stream has no packets.
    packet_boundaries(const std::string& length_tag, int64_t max_length)
        : d_key(length_tag.empty() ? nullptr : pmt::mp(length_tag)), d_max_length(max_length)
    {
    }

    bool is_tagged() const { return d_key != nullptr; }
    const pmt::pmt_t& key() const { return d_key; }
    bool is_length(const tag_t& tag) const { return tag.key == d_key; }
    /// Items of the open packet that are still to come; 0 between packets.
    int64_t remaining() const { return d_remaining; }
    void abandon() { d_remaining = 0; }

    /// Between packets: opens the next one, and returns its first item, or `end` if none is there.
    int open(const input_tags& tags, int first, int end, rate_limited_log& log)
    {
        int start = end;
        for (const tag_t& tag : tags.between(first, end)) {
            if (!is_length(tag))
                continue;
            const uint64_t length = pmt::is_uint64(tag.value)    ? pmt::to_uint64(tag.value)
                                    : pmt::is_integer(tag.value) ? pmt::to_long(tag.value)
                                                                 : 0;
            if (length >= 1 && length <= static_cast<uint64_t>(d_max_length)) {
                d_remaining = static_cast<int64_t>(length);
                start = static_cast<int>(tag.offset);
                break;
            }
            log.warn("refused a packet whose length tag is not from 1 to " +
                     std::to_string(d_max_length));
        }
        if (start > first)
            log.warn("dropped items that no valid length tag covers",
                     "its name must be " + pmt::symbol_to_string(d_key));
        d_is_new = true;
        return start;
    }

    /// Takes the open packet's items from `first` on, and returns where they end.
    int advance(const input_tags& tags, int first, int end, rate_limited_log& log)
    {
        end = static_cast<int>(std::min<int64_t>(end, first + d_remaining));
        if (tags.find(d_key, first + d_is_new, end) < end)
            log.warn("ignored a length tag inside a packet");
        d_is_new = false;
        d_remaining -= end - first;
        return end;
    }

private:
    const pmt::pmt_t d_key;
    const int64_t d_max_length;
    int64_t d_remaining = 0;
    bool d_is_new = false;
};

} // namespace gr::zrm
