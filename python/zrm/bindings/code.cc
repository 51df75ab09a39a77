#include "batch_decoding.h"

namespace gr::zrm::bindings {

namespace {

using path_or_paths = std::variant<std::vector<whole>, std::vector<std::vector<whole>>>;

coset_code make_code(const std::string& text,
                     optional_whole m,
                     optional_whole q,
                     optional_whole k,
                     optional_whole r,
                     optional_whole p,
                     const optional_wholes& restricted,
                     const std::optional<path_or_paths>& path)
{
    code_spec spec = code_spec::parse(text);
    for (auto [field, given] :
         {std::pair{&spec.m, m}, {&spec.q, q}, {&spec.k, k}, {&spec.r, r}, {&spec.p, p}})
        if (given)
            *field = *given;
    if (restricted)
        spec.restricted = ints(*restricted);
    if (path) {
        spec.paths.clear();
        const auto* one = std::get_if<0>(&*path);
        for (const auto& each : one ? std::vector<std::vector<whole>>{*one} : std::get<1>(*path))
            spec.paths.push_back(ints(each));
    }
    return coset_code(spec);
}

array<uint8_t> encode(const coset_code& code, const py::handle& given)
{
    const auto bits = checked_symbol_batch(given, "bits", code.bits(), 2);
    array<uint8_t> words(shape_like(bits, {code.length()}));
    uint8_t* out = words.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        code.encode(bits.data(), rows_of(bits), out);
    }
    return words;
}

array<gr_complex> modulate(const coset_code& code, const py::handle& given)
{
    const auto words = checked_symbol_batch(given, "words", code.length(), code.q());
    array<gr_complex> carriers(shape_like(words, {code.length()}));
    gr_complex* out = carriers.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        code.modulate(words.data(), rows_of(words), out);
    }
    return carriers;
}

py::object contains(const coset_code& code, const py::handle& given)
{
    const auto words = symbol_batch(given, "word", code.length());
    array<bool> verdicts(shape_like(words, {}));
    bool* out = verdicts.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (size_t i = 0, count = rows_of(words); i < count; ++i)
            out[i] = code.contains(words.data() + i * code.length());
    }
    return unwrapped(verdicts);
}

/// True if all values are whole numbers from 0 to q - 1, and some cannot be noiseless subcarriers.
bool look_like_symbols(const coset_code& code, const array<gr_complex>& values)
{
    const gr_complex *first = values.data(), *end = first + values.size();
    const auto is_symbol = [q = static_cast<float>(code.q())](gr_complex y) {
        return y.imag() == 0 && y.real() >= 0 && y.real() < q && y.real() == std::floor(y.real());
    };
    // A constant array is left alone: all zeros are erasures, and all ones are the zero word.
    return std::all_of(first, end, is_symbol) &&
           std::adjacent_find(first, end, std::not_equal_to<>()) != end;
}

/// The argument `y` of the decoding calls.
array<gr_complex> received_words(const coset_code& code, const py::handle& given)
{
    const py::array batch = py::array::ensure(given);
    const auto carriers = complex_batch(batch ? py::handle(batch) : given, "y", code.length());
    if (batch.dtype().kind() != 'c' && look_like_symbols(code, carriers) &&
        PyErr_WarnEx(PyExc_UserWarning,
                     "y looks like symbols in Z_q, but the decoder takes subcarriers; "
                     "pass code.modulate(words)",
                     1) < 0)
        throw py::error_already_set();
    return carriers;
}

array<uint8_t>
decode(const coset_code& code, const py::handle& given, optional_whole list_size, whole threads)
{
    const auto carriers = received_words(code, given);
    array<uint8_t> bits(shape_like(carriers, {code.bits()}));
    uint8_t* out = bits.mutable_data();
    decode_in_pieces(
        code, list_size, threads, rows_of(carriers), [&](decoder& own, size_t first, size_t count) {
            own.decode(carriers.data() + first * code.length(), count, out + first * code.bits());
        });
    return bits;
}

py::object decode_soft(const coset_code& code,
                       const py::handle& given,
                       float noise_variance,
                       optional_whole list_size,
                       whole threads,
                       bool return_reliability)
{
    require_positive("noise_variance", noise_variance);
    const auto carriers = received_words(code, given);
    array<float> llrs(shape_like(carriers, {code.bits()})), reliability(shape_like(carriers, {}));
    float *out = llrs.mutable_data(), *chances = reliability.mutable_data();
    decode_in_pieces(
        code, list_size, threads, rows_of(carriers), [&](decoder& own, size_t first, size_t count) {
            own.decode_soft(carriers.data() + first * code.length(), count, noise_variance,
                            out + first * code.bits(), chances + first);
        });
    return return_reliability ? py::object(py::make_tuple(llrs, unwrapped(reliability))) : llrs;
}

py::tuple decode_list(const coset_code& code,
                      const py::handle& given,
                      float noise_variance,
                      whole places,
                      optional_whole list_size,
                      whole threads)
{
    require_positive("noise_variance", noise_variance);
    require_range("places", places.value, 1, decoder::max_list_size(code), " (the longest list)");
    const auto carriers = received_words(code, given);
    array<uint8_t> bits(shape_like(carriers, {places, code.bits()}));
    array<float> probabilities(shape_like(carriers, {places}));
    uint8_t* out = bits.mutable_data();
    float* chances = probabilities.mutable_data();
    decode_in_pieces(
        code, list_size, threads, rows_of(carriers), [&](decoder& own, size_t first, size_t count) {
            own.decode_list(carriers.data() + first * code.length(), count, noise_variance, places,
                            out + first * places * code.bits(), chances + first * places);
        });
    return py::make_tuple(bits, probabilities);
}

py::tuple paths_of(const coset_code& code)
{
    py::list paths;
    for (const auto& path : code.spec().paths)
        paths.append(py::tuple(py::cast(path)));
    return py::tuple(paths);
}

} // namespace

void bind_code(py::module_& module)
{
    py::class_<coset_code>(module, "Code",
                           R"(One of Schmidt and Finger's codes: 2^m subcarriers of q-ary PSK.

`kind` is "I", "II", "III" or "ZRM", a whole code as text, or a profile's name. Classes I to III
keep the peak-to-mean envelope power ratio (PMEPR, the PAPR of the baseband signal) within 2^(k+1).
ZRM is the linear Reed-Muller code over Z_q that they are built from. Arrays are batches, with
words along the last axis. See K.-U. Schmidt and A. Finger, "New Codes for OFDM with Low PMEPR".

>>> code = zrm.Code("II", m=5, q=4)
>>> code.length, code.bits, code.pmepr_bound
(32, 17, 2)
>>> bits = np.ones(code.bits, dtype=np.uint8)
>>> bool((code.decode(code.modulate(code.encode(bits))) == bits).all())
True
)")
        .def(py::init(&make_code), "kind"_a, "m"_a = py::none(), "q"_a = py::none(),
             "k"_a = py::none(), "r"_a = py::none(), "p"_a = py::none(),
             "restricted"_a = py::none(), "path"_a = py::none())
        .def(py::init<const coset_code&>(), "kind"_a)
        .def_property_readonly(
            "kind", [](const coset_code& code) { return to_string(code.spec().kind); },
            "The class: I, II, III or ZRM.")
        .def_property_readonly(
            "m", [](const coset_code& code) { return *code.spec().m; },
            "The code has 2^m subcarriers.")
        .def_property_readonly("q", &coset_code::q, "Each subcarrier carries q-ary PSK.")
        .def_property_readonly(
            "k", [](const coset_code& code) { return *code.spec().k; },
            "How many variables are restricted.")
        .def_property_readonly(
            "r", [](const coset_code& code) { return *code.spec().r; },
            "The highest order of a monomial.")
        .def_property_readonly(
            "p", [](const coset_code& code) { return *code.spec().p; },
            "How many of the top orders are thinned.")
        .def_property_readonly(
            "restricted",
            [](const coset_code& code) { return py::tuple(py::cast(*code.spec().restricted)); },
            "The restricted variables, ascending.")
        .def_property_readonly("paths", &paths_of, "Class I's path, or one for each restriction.")
        .def_property_readonly("length", &coset_code::length, "The subcarriers in a word.")
        .def_property_readonly("bits", &coset_code::bits, "The bits that a word carries.")
        .def_property_readonly("coset_bits", &coset_code::coset_bits,
                               "The leading bits, which choose the coset.")
        .def_property_readonly("rate", &coset_code::rate, "Bits per subcarrier.")
        .def_property_readonly("pmepr_bound", &coset_code::pmepr_bound, "Linear, not in dB.")
        .def_property_readonly("hamming_distance", &coset_code::hamming_distance,
                               "The fewest symbols in which two words differ.")
        .def_property_readonly("lee_distance", &coset_code::lee_distance,
                               "The fewest PSK steps between two words.")
        .def_property_readonly("euclidean_distance", &coset_code::euclidean_distance,
                               "Between words of unit subcarriers.")
        .def_property_readonly("max_list_size", &decoder::max_list_size,
                               "The longest list_size that the decoder takes.")
        .def("encode", &encode, "bits"_a, "(..., bits) of 0 and 1 to (..., length) symbols in Z_q.")
        .def("modulate", &modulate, "words"_a, "exp(2 pi j word / q), as complex64.")
        .def("contains", &contains, "word"_a, "True for exactly the words that encode() can give.")
        .def("decode", &decode, "y"_a, "list_size"_a = py::none(), py::kw_only(), "threads"_a = 1,
             "The likeliest bits. Give y * conj(H) if the channel is known. NaN is an erasure.")
        .def("decode_soft", &decode_soft, "y"_a, "noise_variance"_a, "list_size"_a = py::none(),
             py::kw_only(), "threads"_a = 1, "return_reliability"_a = false,
             "An LLR for each bit, positive for 1; on request also the chance that each word is "
             "right.")
        .def("decode_list", &decode_list, "y"_a, "noise_variance"_a, "places"_a,
             "list_size"_a = py::none(), py::kw_only(), "threads"_a = 1,
             "The likeliest messages, (..., places, bits) and best first, and their probabilities.")
        .def("__str__", &coset_code::text)
        .def("__repr__", [](const coset_code& code) { return "Code('" + code.text() + "')"; })
        .def(
            "__eq__", [](const coset_code& a, const coset_code& b) { return a.text() == b.text(); },
            py::is_operator())
        .def("__hash__", [](const coset_code& code) { return py::hash(py::str(code.text())); })
        .def("__reduce__", [](const coset_code& code) {
            return py::make_tuple(py::type::of<coset_code>(), py::make_tuple(code.text()));
        });

    module.def(
        "profiles",
        [] {
            py::dict profiles;
            for (const auto& [name, text] : code_profiles())
                profiles[py::str(name)] = coset_code(text);
            return profiles;
        },
        R"(The named codes, from the most robust to the fastest.

>>> zrm.profiles()["standard"]
Code('II:m=5,q=4')
)");
    module.def("simd_targets", &simd_targets,
               R"(The instruction sets that the decoder can use here, best first.

>>> zrm.simd_target() in zrm.simd_targets()
True
)");
    module.def("simd_target", &simd_target, R"(The instruction set that new decoders use.

>>> zrm.simd_target() == zrm.simd_targets()[0]
True
)");
    module.def("set_simd_target", &set_simd_target, "name"_a = "",
               R"(Picks one of simd_targets() for new decoders; no name restores the best.

>>> zrm.set_simd_target(zrm.simd_targets()[-1])
>>> zrm.simd_target() == zrm.simd_targets()[-1]
True
>>> zrm.set_simd_target()
)");
}

} // namespace gr::zrm::bindings
