#include "targets.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    gr::zrm::fuzz::TARGET({data, data + size});
    return 0;
}
