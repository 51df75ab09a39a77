#include "blocks/pdu.h"
#include "blocks/messages.h"
#include "dsp/require.h"

namespace gr::zrm {

namespace {

/// Names a value's kind and not its content, which may be huge or steer a terminal.
std::string kind_of(const pmt::pmt_t& value)
{
    return pmt::is_symbol(value)           ? "a symbol"
           : pmt::is_bool(value)           ? "a boolean"
           : pmt::is_number(value)         ? "a number"
           : pmt::is_null(value)           ? "nil"
           : pmt::is_u8vector(value)       ? "a bare u8vector"
           : pmt::is_uniform_vector(value) ? "a vector of another type"
                                           : "another kind of value";
}

std::vector<uint8_t> payload_of(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message))
        refuse("it is not a PDU: give a pair of metadata and a u8vector, not {}", kind_of(message));
    const pmt::pmt_t data = pmt::cdr(message);
    if (!pmt::is_u8vector(data))
        refuse("the PDU's data is not bytes: give a u8vector, not {}", kind_of(data));
    if (pmt::length(data) > waveform::max_payload)
        refuse("the PDU is too long: a payload may have {} bytes, not {}", waveform::max_payload,
               pmt::length(data));
    return pmt::u8vector_elements(data);
}

/// Null if there is none. To pmt any pair is a dictionary, so this checks each entry's form.
pmt::pmt_t entry_of(pmt::pmt_t metadata, const char* key)
{
    const pmt::pmt_t symbol = pmt::mp(key);
    for (; pmt::is_pair(metadata); metadata = pmt::cdr(metadata))
        if (const pmt::pmt_t entry = pmt::car(metadata);
            pmt::is_pair(entry) && pmt::eq(pmt::car(entry), symbol))
            return pmt::cdr(entry);
    return nullptr;
}

bool is_whole(const pmt::pmt_t& value)
{
    return pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0);
}

/// Nothing if the entry is absent or None. The transmitter checks the range.
std::optional<int> small_whole(const pmt::pmt_t& value, const char* key)
{
    if (!value || pmt::is_null(value))
        return std::nullopt;
    // Companion's widgets send whole numbers as floats too.
    const double number = is_whole(value)       ? static_cast<double>(pmt::to_uint64(value))
                          : pmt::is_real(value) ? pmt::to_double(value)
                                                : -1;
    if (!(number >= 0 && number <= INT_MAX) || number != std::floor(number))
        refuse("its {} is not a small whole number", key);
    return static_cast<int>(number);
}

std::optional<int> setting_of(const pmt::pmt_t& metadata, const char* key)
{
    return small_whole(entry_of(metadata, key), key);
}

void check_seconds(double seconds)
{
    if (!(seconds >= 0 && seconds <= radio_time::latest))
        refuse("its tx_time is out of range: it must be from 0 to {} s, not {}", radio_time::latest,
               seconds);
}

radio_time seconds_of(const pmt::pmt_t& value)
{
    if (!is_whole(value) && !pmt::is_integer(value) && !pmt::is_real(value))
        refuse("its tx_time is not a time: give seconds, or whole seconds and a fraction, not {}",
               kind_of(value));
    const double seconds =
        is_whole(value) ? static_cast<double>(pmt::to_uint64(value)) : pmt::to_double(value);
    check_seconds(seconds);
    if (is_whole(value))
        return {pmt::to_uint64(value), 0};
    return {static_cast<uint64_t>(seconds), seconds - std::floor(seconds)};
}

/// PDUs carry a time as a tuple or a pair of whole seconds and a fraction, or as plain seconds.
radio_time time_of(const pmt::pmt_t& value)
{
    const bool is_tuple = pmt::is_tuple(value) && pmt::length(value) >= 2;
    if (!is_tuple && !pmt::is_pair(value))
        return seconds_of(value);
    const radio_time first = seconds_of(is_tuple ? pmt::tuple_ref(value, 0) : pmt::car(value));
    const pmt::pmt_t second = is_tuple ? pmt::tuple_ref(value, 1) : pmt::cdr(value);
    // Sums of times leave fractions outside 0 to 1, and UHD takes those.
    const double fraction =
        first.fraction +
        (pmt::is_real(second) ? pmt::to_double(second) : seconds_of(second).as_double());
    check_seconds(static_cast<double>(first.seconds) + fraction);
    const double carry = std::floor(fraction);
    return {first.seconds + static_cast<int64_t>(carry), fraction - carry};
}

} // namespace

outgoing_packet outgoing_packet_of(const pmt::pmt_t& message, rate_limited_log& log)
{
    outgoing_packet packet{payload_of(message)};
    const pmt::pmt_t metadata = pmt::car(message);
    if (!pmt::is_null(metadata) && !(pmt::is_pair(metadata) && pmt::is_pair(pmt::car(metadata))))
        log.warn("ignored a PDU's metadata, which is not a dictionary");

    if (const pmt::pmt_t end = entry_of(metadata, "end_of_file"))
        packet.end_of_file = pmt::is_true(end) && !(is_whole(end) && pmt::to_uint64(end) == 0);
    if (const pmt::pmt_t sequence = entry_of(metadata, "sequence")) {
        if (is_whole(sequence))
            packet.sequence = static_cast<uint32_t>(pmt::to_uint64(sequence));
        if (!is_whole(sequence) || pmt::to_uint64(sequence) > UINT32_MAX)
            log.warn("renumbered a PDU whose sequence is not a whole number under 2^32");
    }
    if (const pmt::pmt_t time = entry_of(metadata, "tx_time"); time && !pmt::is_false(time))
        packet.time = time_of(time);
    packet.mcs = setting_of(metadata, "mcs");
    packet.frame_type = setting_of(metadata, "frame_type").value_or(0);
    return packet;
}

std::optional<int> mcs_of(const pmt::pmt_t& message)
{
    return small_whole(setting_in(message), "mcs");
}

pmt::pmt_t time_tag_of(const radio_time& time)
{
    return pmt::make_tuple(pmt::from_uint64(time.seconds), pmt::from_double(time.fraction));
}

pmt::pmt_t metadata_of(const reception& packet)
{
    const pmt::pmt_t metadata =
        dictionary({{"sequence", pmt::from_long(packet.fields.sequence)},
                    {"end_of_file", pmt::from_bool(packet.fields.end_of_file)},
                    {"code", pmt::mp(packet.fields.code.text())},
                    {"offset", pmt::from_uint64(packet.offset)},
                    {"snr_db", pmt::from_double(packet.snr_db)},
                    {"frequency_offset", pmt::from_double(packet.frequency_offset)},
                    {"retries", pmt::from_long(packet.retries)},
                    {"format_version", pmt::from_long(packet.format_version)},
                    {"frame_type", pmt::from_long(packet.fields.frame_type)},
                    {"evm_db", pmt::from_double(packet.evm_db)},
                    {"arrival", pmt::from_double(packet.arrival)},
                    {"channel", pmt::init_c32vector(packet.channel.size(), packet.channel)}});
    return packet.mcs ? pmt::dict_add(metadata, pmt::mp("mcs"), pmt::from_long(*packet.mcs))
                      : metadata;
}

reception reception_of(const pmt::pmt_t& pdu)
{
    std::vector<uint8_t> payload = payload_of(pdu);
    const auto entry = [&](const char* key, bool (*has_right_type)(pmt::pmt_t)) {
        const pmt::pmt_t value = entry_of(pmt::car(pdu), key);
        if (!value || !has_right_type(value))
            refuse("this PDU is not from ofdm_rx: its metadata has no valid '{}'", key);
        return value;
    };
    const auto whole = [&](const char* key) {
        return pmt::to_uint64(entry(key, [](pmt::pmt_t value) { return is_whole(value); }));
    };
    const auto real = [&](const char* key) {
        return pmt::to_double(entry(key, [](pmt::pmt_t value) { return pmt::is_real(value); }));
    };
    const coset_code code(pmt::symbol_to_string(
        entry("code", [](pmt::pmt_t value) { return pmt::is_symbol(value); })));
    const bool end_of_file =
        pmt::to_bool(entry("end_of_file", [](pmt::pmt_t value) { return pmt::is_bool(value); }));

    reception packet =
        delivered(std::move(payload), code, static_cast<uint32_t>(whole("sequence")), end_of_file);
    packet.offset = static_cast<int64_t>(whole("offset"));
    packet.snr_db = real("snr_db");
    packet.frequency_offset = real("frequency_offset");
    packet.retries = static_cast<int>(whole("retries"));
    // PDUs that were stored before these keys existed lack them.
    if (entry_of(pmt::car(pdu), "format_version")) {
        packet.format_version = static_cast<int>(whole("format_version"));
        packet.evm_db = real("evm_db");
    }
    packet.arrival = entry_of(pmt::car(pdu), "arrival") ? real("arrival") : packet.offset;
    if (entry_of(pmt::car(pdu), "channel"))
        packet.channel = pmt::c32vector_elements(
            entry("channel", [](pmt::pmt_t value) { return pmt::is_c32vector(value); }));
    packet.mcs = setting_of(pmt::car(pdu), "mcs");
    packet.fields.frame_type = setting_of(pmt::car(pdu), "frame_type").value_or(0);
    return packet;
}

reception
delivered(std::vector<uint8_t> payload, const coset_code& code, uint32_t sequence, bool end_of_file)
{
    const header fields{code, static_cast<int>(payload.size()), sequence, end_of_file};
    reception packet{fields, std::move(payload)};
    packet.status = payload_status::delivered;
    return packet;
}

} // namespace gr::zrm
