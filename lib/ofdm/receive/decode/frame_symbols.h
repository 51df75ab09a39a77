#pragma once

#include "framing/burst_format.h"
#include "modulation/coset_demapper.h"
#include "ofdm/receive/channel/channel_summary.h"
#include "ofdm/receive/resource_grid.h"

namespace gr::zrm {

/// The symbols of a header or a payload, on their way from the grid to their bits.
///
/// The equaliser is the matched filter, y·conj(H) over the noise, summed over the antennas. A faded
/// or jammed cell so counts for little, where dividing by H would blow up its noise.
class ZRM_API frame_symbols
{
public:
    /// Takes the symbols that have this role. The grid and the budget must stay while it is used.
    void start(const std::vector<symbol_role>& roles,
               symbol_role role,
               const coset_code& code,
               resource_grid& grid,
               work_budget& budget);

    int size() const { return static_cast<int>(d_places.size()); }
    int length() const { return d_grid->subcarriers(); }
    /// Where one of them lies in the grid.
    int place(int index) const { return d_places[index]; }
    demapper& modulation() { return *d_demapper; }
    work_budget& budget() { return *d_budget; }

    /// Takes them all from the grid as it stands.
    void equalise() { equalise(0, size()); }
    equalised_symbols& equalised() { return d_equalised; }
    /// The mean of log2(1 + SNR): the bits that Shannon's formula allows a subcarrier.
    double capacity() const;

    /// Makes a hard decision on each of the first `count`, as they were equalised.
    void decide(int count);
    /// For the estimators. It equalises and decides the symbols that they ask for.
    symbol_decider decider();
    /// Their bits as they are believed, with zeros up to a whole byte.
    bit_string& bits() { return d_bits; }
    /// The subcarriers of those bits. They hold until the next call.
    const gr_complex* believed(int first, int count = 1);

private:
    void equalise(int first, int count);

    std::vector<int> d_places;
    std::optional<coset_demapper> d_demapper;
    resource_grid* d_grid = nullptr;
    work_budget* d_budget = nullptr;
    equalised_symbols d_equalised;
    bit_string d_bits;
    std::vector<gr_complex> d_believed;
};

} // namespace gr::zrm
