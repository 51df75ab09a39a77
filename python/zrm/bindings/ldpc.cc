#include "arguments.h"
#include "fec/ldpc_decoder.h"

namespace gr::zrm::bindings {

namespace {

array<uint8_t> ldpc_encode(const ldpc_code& code, const py::handle& given)
{
    const auto bits = checked_symbol_batch(given, "bits", code.information_bits(), 2);
    array<uint8_t> words(shape_like(bits, {code.length()}));
    for (size_t row = 0; row < rows_of(bits); ++row)
        code.encode(bits.data() + row * code.information_bits(),
                    words.mutable_data() + row * code.length());
    return words;
}

py::tuple ldpc_decode(const ldpc_code& code, const array<float>& llrs, whole most_iterations)
{
    if (!llrs.ndim() || llrs.shape(llrs.ndim() - 1) != code.length())
        refuse("the last axis of llrs must have {} items", code.length());
    array<uint8_t> bits(shape_like(llrs, {code.information_bits()}));
    array<int> iterations(shape_like(llrs, {}));
    ldpc_decoder decoder;
    for (size_t row = 0; row < rows_of(llrs); ++row) {
        uint8_t* out = bits.mutable_data() + row * code.information_bits();
        iterations.mutable_data()[row] =
            decoder.decode(code, llrs.data() + row * code.length(), most_iterations, out)
                .value_or(0);
    }
    return py::make_tuple(bits, iterations);
}

} // namespace

void bind_ldpc(py::module_& module)
{
    py::class_<ldpc_code>(module, "_LdpcCode", "One code block of 5G NR's LDPC codes.")
        .def(py::init<whole>(), "information_bits"_a)
        .def_property_readonly("length", &ldpc_code::length)
        .def_property_readonly("lifting_size", &ldpc_code::lifting_size)
        .def("encode", &ldpc_encode, "bits"_a)
        .def("decode", &ldpc_decode, "llrs"_a, "most_iterations"_a,
             "Gives each word's bits, and its iterations, which are 0 if a check still fails.");
}

} // namespace gr::zrm::bindings
