// Highway compiles this file once for each instruction set, and picks one at run time.

#include "fec/ldpc_kernels.h"
#include "fec/base_graphs.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<int8_t, ldpc_padding> db;
using bytes = hn::Vec<decltype(db)>;

/// The size of the LLR of two bits' sum. It is the smaller size, less two terms ln(1 + exp(-x)).
/// Each is taken as a line that falls by 1/4 and ends at x = 2.6. Ending at 2.1 or at 3 costs about
/// 0.03 dB.
HWY_INLINE bytes box_plus(bytes a, bytes b)
{
    const bytes low = hn::Min(a, b), gap = hn::Sub(hn::Max(a, b), low);
    const bytes nearness =
        hn::Max(hn::Sub(hn::Set(db, ldpc_steps_per_unit * 13 / 5), gap), hn::Zero(db));
    const bytes correction = hn::Min(nearness, hn::SaturatedAdd(low, low));
    return hn::Sub(low, hn::ShiftRight<2>(correction));
}

/// Approximate min* (Jones, Valles, Smith and Villasenor, "Approximate-min* constraint node
/// updating for LDPC code decoding", 2003): the least certain bit gets the box-plus of the others,
/// and those get the box-plus of all.
void update_layer_in_lanes(
    int degree, int size, const int8_t* const* in, int8_t* messages, int8_t* const* out)
{
    const int lanes = hn::Lanes(db), stride = size + ldpc_padding;
    const bytes most = hn::Set(db, 127), least = hn::Set(db, -127), zero = hn::Zero(db);
    // The last vector goes first, so that what it writes past the end is overwritten.
    for (int first = (size - 1) / lanes * lanes; first >= 0; first -= lanes) {
        bytes heard[base_graph::most_entries_in_a_row];
        bytes signs = zero, smallest = most, others = most;
        for (int i = 0; i < degree; ++i) {
            const bytes told = hn::LoadU(db, messages + i * stride + first);
            heard[i] = hn::Max(hn::SaturatedSub(hn::LoadU(db, in[i] + first), told), least);
            signs = hn::Xor(signs, heard[i]);
            const bytes certainty = hn::Abs(heard[i]);
            others = box_plus(others, hn::Max(smallest, certainty));
            smallest = hn::Min(smallest, certainty);
        }
        const bytes limit = hn::Set(db, ldpc_largest_message);
        const bytes for_others = hn::Min(box_plus(others, smallest), limit);
        const bytes for_smallest = hn::Min(others, limit);
        for (int i = 0; i < degree; ++i) {
            const bytes certainty =
                hn::IfThenElse(hn::Eq(hn::Abs(heard[i]), smallest), for_smallest, for_others);
            const bytes told = hn::IfThenElse(hn::Lt(hn::Xor(signs, heard[i]), zero),
                                              hn::Neg(certainty), certainty);
            const bytes sum = hn::SaturatedAdd(heard[i], told);
            // What a full sum did not take must not be taken off it in the next iteration.
            hn::StoreU(hn::Sub(sum, heard[i]), db, messages + i * stride + first);
            hn::StoreU(sum, db, out[i] + first);
            hn::StoreU(sum, db, out[i] + size + first);
        }
    }
}

bool layer_holds_in_lanes(int degree, int size, const int8_t* const* in)
{
    const int lanes = hn::Lanes(db);
    for (int first = 0; first < size; first += lanes) {
        bytes signs = hn::Zero(db);
        for (int i = 0; i < degree; ++i)
            signs = hn::Xor(signs, hn::LoadU(db, in[i] + first));
        const auto is_check = hn::FirstN(db, HWY_MIN(size - first, lanes));
        if (!hn::AllFalse(db, hn::And(hn::Lt(signs, hn::Zero(db)), is_check)))
            return false;
    }
    return true;
}

} // namespace
} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::zrm {

HWY_EXPORT(update_layer_in_lanes);
HWY_EXPORT(layer_holds_in_lanes);

void update_layer(
    int degree, int size, const int8_t* const* in, int8_t* messages, int8_t* const* out)
{
    HWY_DYNAMIC_DISPATCH(update_layer_in_lanes)(degree, size, in, messages, out);
}

bool layer_holds(int degree, int size, const int8_t* const* in)
{
    return HWY_DYNAMIC_DISPATCH(layer_holds_in_lanes)(degree, size, in);
}

} // namespace gr::zrm
#endif
