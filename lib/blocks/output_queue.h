#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

#include <cstring>
#include <map>

namespace gr::zrm {

/// Items and tags that wait for room at an output port. A block reads no input while any items
/// wait, so the queue holds at most what one call or one packet makes.
class output_queue
{
public:
    explicit output_queue(size_t item_size) : d_item_size(item_size) {}

    size_t size() const { return (d_bytes.size() - d_first) / d_item_size; }
    bool empty() const { return d_first == d_bytes.size(); }

    /// Adds `count` items, and returns where to write them.
    template <class Part = uint8_t>
    Part* extend(size_t count)
    {
        const size_t before = d_bytes.size();
        d_bytes.resize(before + count * d_item_size);
        return reinterpret_cast<Part*>(d_bytes.data() + before);
    }

    /// Tags the item that lies `ahead` of the next one to be added.
    void tag(size_t ahead,
             const pmt::pmt_t& key,
             const pmt::pmt_t& value,
             const pmt::pmt_t& source = pmt::PMT_F)
    {
        tag_t& added = d_tags.emplace(d_written + size() + ahead, tag_t())->second;
        added.key = key;
        added.value = value;
        added.srcid = source;
    }

    /// Writes and produces as many items as there is `room` for.
    void write(block& writer, int port, void* out, int room)
    {
        const size_t count = std::min<size_t>(room, size());
        if (count == 0)
            return;
        std::memcpy(out, &d_bytes[d_first], count * d_item_size);
        for (auto next = d_tags.begin(); next != d_tags.end() && next->first < d_written + count;
             next = d_tags.erase(next)) {
            next->second.offset = writer.nitems_written(port) + (next->first - d_written);
            writer.detail()->add_item_tag(port, next->second);
        }
        writer.produce(port, static_cast<int>(count));
        d_written += count;
        d_first += count * d_item_size;
        if (empty()) {
            d_bytes.clear();
            d_first = 0;
        }
    }

private:
    const size_t d_item_size;
    std::vector<uint8_t> d_bytes;
    size_t d_first = 0; ///< the first byte that has not been written
    uint64_t d_written = 0;
    std::multimap<uint64_t, tag_t> d_tags;
};

} // namespace gr::zrm
