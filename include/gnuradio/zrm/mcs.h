#pragma once

#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// What burst format 2 adds to a coset code.
struct ZRM_API outer_coding {
    static constexpr int min_pilot_interval = 2, max_pilot_interval = 33;

    /// The outer code's rate is data_bits / (data_bits + 1): from 1/2 to 8/9.
    int data_bits = 3;
    /// One symbol in so many is a pilot.
    int pilot_interval = 12;

    /// Takes a rate such as "3/4". Throws std::invalid_argument.
    static outer_coding parse(const std::string& outer_rate, int pilot_interval);
    /// Throws std::invalid_argument if a header could not hold the settings.
    const outer_coding& checked() const;
    std::string outer_rate() const;

    bool operator==(const outer_coding& other) const
    {
        return data_bits == other.data_bits && pilot_interval == other.pilot_interval;
    }
};

/// A modulation and coding scheme (MCS) of burst format 2.
struct mcs_row {
    /// Its place in mcs_table(), as text, or a long code's name.
    std::string name;
    coset_code code;
    outer_coding coding;
    /// The measured SNR at which 1% of 100-byte packets are lost in white noise.
    double snr_db;
};

/// The ladder, from the most robust to the fastest. All its codes have 32 subcarriers.
ZRM_API const std::vector<mcs_row>& mcs_table();
/// Settings with more subcarriers, for slow and steady channels.
ZRM_API const std::vector<mcs_row>& long_code_table();
/// Both throw std::invalid_argument, naming the choices.
ZRM_API const mcs_row& mcs_named(const std::string& name);
ZRM_API const mcs_row& mcs_at(int index);
/// The place of these settings in mcs_table(), if they have one.
ZRM_API std::optional<int> mcs_index(const coset_code& code, const outer_coding& coding);

} // namespace gr::zrm
