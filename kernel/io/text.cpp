#include "io/text.h"

#include <charconv>

namespace hornbeam {
namespace {

constexpr size_t kLongestNumber = 320;  // the largest double, written without an exponent

template <class T, class... Options>
bool read_all(std::string_view text, T& value, Options... options) {
    auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, options...);
    return error == std::errc{} && end == text.data() + text.size();
}

}  // namespace

std::optional<Word> parse_number(Type type, std::string_view text) {
    while (text.starts_with(' ')) text.remove_prefix(1);
    while (text.ends_with(' ')) text.remove_suffix(1);
    bool negative = text.starts_with('-');
    if (negative || text.starts_with('+')) text.remove_prefix(1);
    if (type == Type::kFloat) {
        double value;
        if (text.starts_with('-') || text.ends_with(')') || !read_all(text, value))
            return std::nullopt;
        return word_of(negative ? -value : value);
    }
    int base = text.starts_with("0x") ? 16 : text.starts_with("0b") ? 2 : 10;
    Word magnitude;
    if (!read_all(text.substr(base == 10 ? 0 : 2), magnitude, base)) return std::nullopt;
    bool fits = type == Type::kUnsigned ? !negative : magnitude < (Word{1} << 63) + negative;
    return fits ? std::optional(negative ? -magnitude : magnitude) : std::nullopt;
}

char* write_number(Type type, Word word, char* text) {
    char* end = text + kNumberBytes;
    if (type == Type::kNumber) return std::to_chars(text, end, int64_t(word)).ptr;
    if (type != Type::kFloat) return std::to_chars(text, end, word).ptr;
    double value = std::bit_cast<double>(word), size = std::fabs(value);
    bool is_moderate = size == 0 || (size >= 1e-4 && size < 1e17);
    auto format = is_moderate ? std::chars_format::fixed : std::chars_format::scientific;
    return std::to_chars(text, end, value, format).ptr;
}

std::string to_string(Type type, Word word) {
    if (type != Type::kFloat)
        return type == Type::kNumber ? std::to_string(int64_t(word)) : std::to_string(word);
    char text[kLongestNumber];
    return {text, std::to_chars(text, std::end(text), std::bit_cast<double>(word),
                                std::chars_format::fixed, 6)
                      .ptr};
}

bool is_utf8(std::string_view text) {
    static constexpr uint32_t kLeast[] = {0, 0, 0x80, 0x800, 0x10000};  // by length
    for (size_t at = 0; at < text.size();) {
        uint8_t lead = text[at++];
        if (lead < 0x80) continue;
        size_t length = std::countl_one(lead);
        if (length < 2 || length > 4 || at + length - 1 > text.size()) return false;
        uint32_t point = lead & 0x7f >> length;
        for (size_t i = 1; i < length; ++i, ++at) {
            if ((text[at] & 0xc0) != 0x80) return false;
            point = point << 6 | (text[at] & 0x3f);
        }
        if (point < kLeast[length] || point > 0x10ffff || point >> 11 == 0xd800 >> 11) return false;
    }
    return true;
}

}  // namespace hornbeam
