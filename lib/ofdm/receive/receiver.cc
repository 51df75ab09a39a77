#include "ofdm/receive/receiver.h"

namespace gr::zrm {

receiver::receiver(const waveform& shape, double max_offset, int retries)
    : d_bursts(shape, burst_format::all(), max_offset, retries)
{
}

void receiver::process(const gr_complex* samples, size_t count, std::vector<reception>& out)
{
    d_bursts.process(samples, count, out);
}

void receiver::flush(std::vector<reception>& out) { d_bursts.flush(out); }

} // namespace gr::zrm
