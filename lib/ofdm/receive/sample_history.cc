#include "ofdm/receive/sample_history.h"
#include "dsp/vectorised.h"

namespace gr::zrm {

ZRM_VECTORISED void sample_history::append(const gr_complex* samples, size_t count)
{
    if (d_end - d_first + count > d_samples.size()) {
        std::copy_n(at(d_end - d_depth), d_depth, d_samples.begin());
        d_first = d_end - d_depth;
    }
    copy_usable(samples, count, d_samples.data() + (d_end - d_first));
    d_end += count;
}

} // namespace gr::zrm
