#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::zrm {

/// Whether the first input will bring no more than the `offered` items that a block was shown.
inline bool input_ends_after(const block& reader, int offered)
{
    const buffer_reader_sptr input = reader.detail()->input(0);
    const thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() <= offered;
}

/// Lets a block act at the end of its input, while its neighbours still listen.
///
/// The scheduler does not call a block whose input is empty and done. So the last item that the
/// block has read stays in the buffer until another follows, or until the input ends.
class stream_end
{
public:
    /// How many items at the front of the input were read before: 0 or 1. A restart empties the
    /// buffer.
    int held(block& reader) const { return d_holds && reader.nitems_read(0) == d_position; }

    /// What forecast() should ask for: one new item, or at the end just the one that is held.
    int needed(block& reader) const { return held(reader) && !input_ends_after(reader, 1) ? 2 : 1; }

    /// Consumes all but the last of the first `read` items, or all of them at the end.
    void consume(block& reader, int read, bool at_end)
    {
        d_holds = !at_end && read > 0;
        reader.consume(0, read - d_holds);
        d_position = reader.nitems_read(0);
    }

private:
    bool d_holds = false;
    uint64_t d_position = 0;
};

} // namespace gr::zrm
