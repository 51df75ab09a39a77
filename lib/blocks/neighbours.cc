#include "blocks/neighbours.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <set>

namespace gr::zrm {

namespace {

using block_set = std::set<const block*>;

std::vector<block_sptr> readers_of(const block& writer)
{
    std::vector<block_sptr> readers;
    const block_detail_sptr detail = writer.detail();
    for (int port = 0; port < detail->noutputs(); ++port)
        for (size_t i = 0; i < detail->output(port)->nreaders(); ++i)
            readers.push_back(detail->output(port)->reader(i)->link());
    return readers;
}

void add_upstream(const block& reader, block_set& found)
{
    for (int port = 0; port < reader.detail()->ninputs(); ++port)
        if (const block_sptr writer = reader.detail()->input(port)->buffer()->link();
            found.insert(writer.get()).second)
            add_upstream(*writer, found);
}

/// For a block that has stopped: the writers of the inputs that had too little for it to go on.
std::vector<block_sptr> exhausted_writers(block& stopped)
{
    const block_detail_sptr detail = stopped.detail();
    if (!detail->done() || detail->source_p())
        return {};
    gr_vector_int needed(detail->ninputs());
    stopped.forecast(stopped.output_multiple(), needed);
    std::vector<block_sptr> writers;
    for (int port = 0; port < detail->ninputs(); ++port) {
        const buffer_reader_sptr input = detail->input(port);
        const thread::scoped_lock lock(*input->mutex());
        if (input->items_available() < std::max(needed[port], 1))
            writers.push_back(input->buffer()->link());
    }
    return writers;
}

/// Whether a block stopped only after it had read all that came from one of `sources`.
bool read_to_the_end(block& stopped, const block_set& sources)
{
    const std::vector<block_sptr> writers = exhausted_writers(stopped);
    return std::any_of(writers.begin(), writers.end(), [&](const block_sptr& writer) {
        return sources.count(writer.get()) || read_to_the_end(*writer, sources);
    });
}

/// A block downstream of `writer` that stopped for a reason of its own, or null.
block_sptr early_stopper_after(const block& writer, block_set sources, block_set& visited)
{
    sources.insert(&writer);
    for (const block_sptr& reader : readers_of(writer)) {
        if (!reader->detail()->done() || !visited.insert(reader.get()).second)
            continue;
        if (const block_sptr further = early_stopper_after(*reader, sources, visited))
            return further;
        if (!read_to_the_end(*reader, sources))
            return reader;
    }
    return nullptr;
}

bool reaches_usrp(const block& writer, block_set& visited)
{
    for (const block_sptr& reader : readers_of(writer))
        if (visited.insert(reader.get()).second &&
            (reader->name().find("usrp") != std::string::npos || reaches_usrp(*reader, visited)))
            return true;
    return false;
}

} // namespace

block_sptr block_that_cut_input(const block& reader)
{
    block_set sources, visited{&reader};
    add_upstream(reader, sources);
    for (const block* last = &reader; !last->detail()->source_p();) {
        const block_sptr writer = last->detail()->input(0)->buffer()->link();
        visited.insert(writer.get());
        if (const block_sptr stopper = early_stopper_after(*writer, sources, visited))
            return stopper;
        // A Head that has input left has reached its own count, whatever happens further up.
        if (writer->name() == "head" && exhausted_writers(*writer).empty())
            break;
        last = writer.get();
    }
    return nullptr;
}

bool feeds_usrp(const block& writer)
{
    block_set visited;
    return reaches_usrp(writer, visited);
}

} // namespace gr::zrm
