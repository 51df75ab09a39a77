#include "arguments.h"

namespace gr::zrm::bindings {

namespace {

py::array numbers(const py::handle& given, const char* name, std::string_view kinds, int length)
{
    const py::array batch = py::array::ensure(given);
    if (!batch || kinds.find(batch.dtype().kind()) == kinds.npos)
        refuse("{} must be a rectangular array of {} numbers", name,
               kinds.back() == 'c' ? "real or complex" : "whole");
    const std::string shape = py::str(batch.attr("shape"));
    if (batch.ndim() == 0 || (length != any_length && batch.shape(batch.ndim() - 1) != length))
        refuse("{} must have the shape (..., {}), not {}", name,
               length == any_length ? "n" : std::to_string(length), shape);
    return batch;
}

} // namespace

coset_code code_of(const code_like& code)
{
    return std::visit([](const auto& given) { return coset_code(given); }, code);
}

waveform waveform_of(const waveform_like& shape)
{
    if (const auto* text = std::get_if<std::string>(&shape))
        return waveform(coset_code(*text));
    const auto* code = std::get_if<coset_code>(&shape);
    return code ? waveform(*code) : std::get<waveform>(shape);
}

layout_spec layout_of(optional_whole fft_len,
                      optional_whole dc_gap,
                      whole spacing,
                      const optional_wholes& carriers,
                      bool keep_bound)
{
    return {fft_len, dc_gap, spacing, carriers ? ints(*carriers) : std::vector<int>{}, keep_bound};
}

array<gr_complex> complex_batch(const py::handle& given, const char* name, int length)
{
    return numbers(given, name, "biufc", length);
}

array<gr_complex> complex_stream(const py::handle& given, const char* name)
{
    const array<gr_complex> stream = complex_batch(given, name, any_length);
    if (stream.ndim() != 1)
        refuse("{} must have one axis, not {}", name, stream.ndim());
    return stream;
}

array<uint8_t> symbol_batch(const py::handle& given, const char* name, int length)
{
    const py::array batch = numbers(given, name, "biuf", length);
    if (batch.itemsize() == 1 && batch.dtype().kind() != 'i')
        return batch;
    const array<double> values = batch;
    array<uint8_t> symbols(shape_like(batch, {length}));
    std::transform(values.data(), values.data() + values.size(), symbols.mutable_data(),
                   [](double value) {
                       return value >= 0 && value < 255 && value == static_cast<int>(value)
                                  ? static_cast<uint8_t>(value)
                                  : 255;
                   });
    return symbols;
}

array<uint8_t>
checked_symbol_batch(const py::handle& given, const char* name, int length, int limit)
{
    const array<uint8_t> batch = symbol_batch(given, name, length);
    const uint8_t *first = batch.data(), *end = first + batch.size();
    uint8_t highest = 0;
    for (const uint8_t* symbol = first; symbol < end; ++symbol)
        highest = std::max(highest, *symbol);
    if (highest < limit)
        return batch;
    const auto index =
        std::find_if(first, end, [limit](uint8_t symbol) { return symbol >= limit; }) - first;
    const std::string value = py::str(py::array::ensure(given).attr("item")(index));
    refuse("{} must be {}, but item {} is {}", name,
           limit == 2 ? "0 or 1" : fmt::format("whole numbers from 0 to {}", limit - 1), index,
           value);
}

std::vector<py::ssize_t> shape_like(const py::array& batch, std::initializer_list<py::ssize_t> tail)
{
    std::vector<py::ssize_t> shape(batch.shape(), batch.shape() + batch.ndim() - 1);
    shape.insert(shape.end(), tail);
    return shape;
}

} // namespace gr::zrm::bindings
