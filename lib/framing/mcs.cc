#include "dsp/require.h"

#include <gnuradio/zrm/mcs.h>

namespace gr::zrm {

namespace {

/// The header has three bits for the rate.
constexpr int max_data_bits = 8;

} // namespace

outer_coding outer_coding::parse(const std::string& outer_rate, int pilot_interval)
{
    for (outer_coding trial{1, pilot_interval}; trial.data_bits <= max_data_bits; ++trial.data_bits)
        if (trial.outer_rate() == outer_rate)
            return trial.checked();
    refuse("outer_rate must be one of 1/2, 2/3, 3/4 and so on up to 8/9, not {}", outer_rate);
}

const outer_coding& outer_coding::checked() const
{
    require_range("data_bits", data_bits, 1, max_data_bits);
    require_range("pilot_interval", pilot_interval, min_pilot_interval, max_pilot_interval);
    return *this;
}

std::string outer_coding::outer_rate() const
{
    return fmt::format("{}/{}", data_bits, data_bits + 1);
}

// The SNRs come from `bench/format_2.py ladder`.
const std::vector<mcs_row>& mcs_table()
{
    static const std::vector<mcs_row> rows = {
        {"0", coset_code("I:m=5,q=4"), {3, 8}, -8.0},
        {"1", coset_code("II:m=5,q=4"), {2, 12}, -7.1},
        {"2", coset_code("II:m=5,q=4"), {3, 12}, -6.4},
        {"3", coset_code("II:m=5,q=8"), {3, 12}, -4.5},
        {"4", coset_code("II:m=5,q=8"), {5, 12}, -3.6},
        {"5", coset_code("III:m=5,q=8,k=1"), {3, 12}, -1.4},
        {"6", coset_code("III:m=5,q=8,k=1"), {5, 12}, -0.3},
        {"7", coset_code("III:m=5,q=8,k=2,p=2"), {3, 12}, 2.1},
        {"8", coset_code("III:m=5,q=8,k=2,p=1"), {7, 24}, 4.8},
    };
    return rows;
}

const std::vector<mcs_row>& long_code_table()
{
    static const std::vector<mcs_row> rows = {
        {"long1024", coset_code("II:m=10,q=4"), {3, 12}, -16.6},
        {"long256", coset_code("II:m=8,q=4"), {3, 12}, -12.8},
    };
    return rows;
}

const mcs_row& mcs_named(const std::string& name)
{
    for (const auto* table : {&mcs_table(), &long_code_table()})
        for (const mcs_row& row : *table)
            if (row.name == name)
                return row;
    refuse("mcs must be from 0 to {}, or {} or {}, not {}", mcs_table().size() - 1,
           long_code_table()[1].name, long_code_table()[0].name, name);
}

const mcs_row& mcs_at(int index)
{
    return mcs_table()[require_range("mcs", index, 0, static_cast<int>(mcs_table().size()) - 1)];
}

std::optional<int> mcs_index(const coset_code& code, const outer_coding& coding)
{
    const std::vector<mcs_row>& rows = mcs_table();
    for (size_t index = 0; index < rows.size(); ++index)
        if (rows[index].coding == coding && rows[index].code.bits() == code.bits() &&
            rows[index].code.text() == code.text())
            return static_cast<int>(index);
    return std::nullopt;
}

} // namespace gr::zrm
