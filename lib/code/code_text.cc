// Reading and writing a code's text form.

#include "dsp/require.h"

#include <gnuradio/zrm/coset_code.h>

#include <charconv>
#include <set>

namespace gr::zrm {

namespace {

// Room for Class I with a path for each of 512 restrictions.
constexpr size_t max_text_length = 8192;
constexpr const char* example = "II:m=5,q=4";

/// Quotes users' text for a message: short, on one line, and valid as UTF-8.
std::string shown(std::string_view text)
{
    constexpr size_t longest = 40;
    std::string result(text.substr(0, longest));
    const auto is_unprintable = [](char c) { return c < ' ' || c > '~'; };
    std::replace_if(result.begin(), result.end(), is_unprintable, '?');
    return fmt::format("'{}{}'", result, text.size() > longest ? "..." : "");
}

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return c >= 'a' && c <= 'z'; }

class text_reader
{
public:
    explicit text_reader(std::string text) : d_text(std::move(text))
    {
        for (char& c : d_text)
            if (c >= 'A' && c <= 'Z')
                c += 'a' - 'A';
    }

    bool at_end() { return skip_spaces() == d_text.size(); }

    bool take(char c)
    {
        const bool found = !at_end() && d_text[d_position] == c;
        d_position += found;
        return found;
    }

    std::string word()
    {
        const size_t start = skip_spaces();
        while (is_letter(d_text[d_position]) || is_digit(d_text[d_position]))
            ++d_position;
        return d_text.substr(start, d_position - start);
    }

    int number()
    {
        int value = 0;
        const char* start = d_text.data() + skip_spaces();
        const auto [end, error] = std::from_chars(start, d_text.data() + d_text.size(), value);
        if (error != std::errc() || *end == '.')
            fail(error == std::errc::result_out_of_range ? "a smaller number" : "a whole number");
        d_position += end - start;
        return value;
    }

    /// 0-3, or (0, 3) as Python writes it.
    std::vector<int> numbers()
    {
        std::vector<int> values;
        const char close = take('(') ? ')' : take('[') ? ']' : 0;
        if (!close) {
            do
                values.push_back(number());
            while (take('-'));
            return values;
        }
        while (!take(close)) {
            values.push_back(number());
            take(',');
        }
        return values;
    }

    [[noreturn]] void fail(std::string_view wanted)
    {
        refuse("code {}: expected {} at character {}; write it like {}", shown(d_text), wanted,
               skip_spaces() + 1, example);
    }

private:
    size_t skip_spaces()
    {
        while (is_space(d_text[d_position]))
            ++d_position;
        return d_position;
    }

    std::string d_text;
    size_t d_position = 0;
};

code_spec spec_named(const std::string& name)
{
    std::vector<std::string> names;
    for (const code_profile& profile : code_profiles()) {
        if (name == profile.name)
            return code_spec::parse(profile.code);
        names.push_back(profile.name);
    }
    code_spec spec;
    if (name == "zrm")
        spec.kind = code_kind::zrm;
    else if (name == "i" || name == "1")
        spec.kind = code_kind::class_i;
    else if (name == "ii" || name == "2")
        spec.kind = code_kind::class_ii;
    else if (name == "iii" || name == "3")
        spec.kind = code_kind::class_iii;
    else
        refuse("a code starts with I, II, III or ZRM, as in {}, or is a profile ({}); not {}",
               example, fmt::join(names, ", "), shown(name));
    return spec;
}

void read_parameter(text_reader& reader, const std::string& name, code_spec& spec)
{
    const std::pair<const char*, std::optional<int>*> numbers[] = {
        {"m", &spec.m}, {"q", &spec.q}, {"k", &spec.k}, {"r", &spec.r}, {"p", &spec.p}};
    for (const auto& [key, field] : numbers)
        if (name == key) {
            *field = reader.number();
            return;
        }
    if (name == "restricted")
        spec.restricted = reader.numbers();
    else if (name == "path")
        do
            spec.paths.push_back(reader.numbers());
        while (reader.take('/'));
    else
        refuse("a code has no parameter {}; it has m, q, k, r, p, restricted and path",
               shown(name));
}

} // namespace

std::string to_string(code_kind kind)
{
    constexpr const char* names[] = {"ZRM", "I", "II", "III"};
    return names[static_cast<int>(kind)];
}

const std::vector<code_profile>& code_profiles()
{
    static const std::vector<code_profile> profiles = {
        {"robust", "I:m=5,q=4,p=1"},
        {"standard", "II:m=5,q=4"},
        {"brisk", "III:m=5,q=4,k=1"},
        {"fast", "III:m=5,q=8,k=2,p=2"},
    };
    return profiles;
}

code_spec code_spec::parse(const std::string& text)
{
    if (text.size() > max_text_length)
        refuse("a code's text may have {} characters, not {}", max_text_length, text.size());
    text_reader reader(text);
    code_spec spec = spec_named(reader.word());
    if (!reader.take(':'))
        reader.take(',');
    std::set<std::string> seen;
    while (!reader.at_end()) {
        const std::string name = reader.word();
        if (name.empty())
            reader.fail("a parameter's name");
        if (!reader.take('='))
            reader.fail("'='");
        if (!seen.insert(name).second)
            refuse("code {} gives {} twice", shown(text), shown(name));
        read_parameter(reader, name, spec);
        reader.take(',');
    }
    return spec;
}

std::string coset_code::text() const
{
    const code_spec& given = spec();
    const int k = *given.k;
    std::string text = fmt::format("{}:m={},q={}", to_string(given.kind), *given.m, *given.q);
    if (k != 0)
        text += fmt::format(",k={}", k);
    if (*given.r != k + 1)
        text += fmt::format(",r={}", *given.r);
    if (*given.p != (given.kind == code_kind::class_iii))
        text += fmt::format(",p={}", *given.p);
    if (k != 0 && given.restricted->back() != k - 1)
        text += fmt::format(",restricted={}", fmt::join(*given.restricted, "-"));
    const auto& paths = given.paths;
    if (paths.size() > 1 || (!paths.empty() && !std::is_sorted(paths[0].begin(), paths[0].end())))
        for (size_t i = 0; i < paths.size(); ++i)
            text += fmt::format("{}{}", i ? "/" : ",path=", fmt::join(paths[i], "-"));
    return text;
}

} // namespace gr::zrm
