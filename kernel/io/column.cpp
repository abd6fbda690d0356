#include "io/column.h"

#include "tables/encoding.h"

namespace hornbeam {
namespace {

template <class T>
T load(const char* at) {  // a field of a structured array need not be aligned
    T value;
    return std::memcpy(&value, at, sizeof value), value;
}

double half_float(uint16_t bits) {
    int exponent = bits >> 10 & 31, fraction = bits & 1023;
    double size = exponent == 31 ? (fraction ? NAN : INFINITY)
                  : exponent     ? std::ldexp(fraction + 1024, exponent - 25)
                                 : std::ldexp(fraction, -24);
    return bits >> 15 ? -size : size;
}

// Says whether the cell fits the type. If it is a number, sets `word`.
inline bool read_cell(const Column& source, size_t row, Type type, Word& word) {
    if (source.kind == Column::kUnknown || source.is_null(row)) return false;
    if (source.is_text()) return type == Type::kSymbol;
    if (source.kind == Column::kFloat)
        return word = word_of(source.real(row)), type == Type::kFloat;
    bool is_signed = source.kind == Column::kSigned;
    word = source.integer(row);
    if (type == Type::kFloat)
        return word = word_of(is_signed ? double(int64_t(word)) : double(word)), true;
    return is_numeric(type) && (word >> 63 == 0 || is_signed == (type == Type::kNumber));
}

// `cell(row)` is where a row's code goes. Both return the first row that does not fit.
template <class Cell>
std::optional<size_t> fill_plain(const Column& source, Type type, Cell cell, Values& values,
                                 Workers& workers) {
    std::atomic<bool> fits = true;
    encode_column(values, type, source.rows, workers, [&](size_t row, Buffer<Sought>& sought) {
        if (Word word = 0; !read_cell(source, row, type, word))
            fits.store(false, std::memory_order_relaxed);
        else if (type == Type::kSymbol)
            sought.push_back({source.text(row), &cell(row)});
        else if (values.is_inline(word))
            cell(row) = word;
        else
            sought.push_back({word, &cell(row)});
    });
    for (size_t row = 0; !fits; ++row)
        if (Word word; !read_cell(source, row, type, word)) return row;
    return std::nullopt;
}

template <class Cell>
std::optional<size_t> fill_from_dictionary(const Column& source, Type type, Cell cell,
                                           Values& values, Workers& workers) {
    const Column& entries = *source.dictionary;
    // Many short chunks may share one long dictionary, and must not each pay for its length.
    std::vector<Code> known(std::min(entries.rows, 16 * source.rows), kNoCode);
    for (size_t row = 0; row < source.rows; ++row) {
        if (row % 64 == 0) workers.tick();
        Word entry = source.integer(row), word = 0;
        if (source.is_null(row) || entry >= entries.rows) return row;
        if (entry < known.size() && (cell(row) = known[entry]) != kNoCode) continue;
        if (!read_cell(entries, entry, type, word)) return row;
        cell(row) = entries.is_text() ? values.encode_symbol(entries.text(entry))
                                      : values.encode_word(word);
        if (entry < known.size()) known[entry] = cell(row);
    }
    return std::nullopt;
}

}  // namespace

Column::Column(std::string arrow_format, size_t row_count, std::shared_ptr<void> memory)
    : format(std::move(arrow_format)), rows(row_count), owner(std::move(memory)) {
    auto among = [&](std::string_view letters, Kind as, size_t narrowest) {
        if (size_t at = format.size() == 1 ? letters.find(format[0]) : letters.npos;
            at != letters.npos)
            kind = as, width = narrowest << at;
    };
    among("csil", kSigned, 1), among("CSIL", kUnsigned, 1), among("efg", kFloat, 2);
    among("b", kBits, 0), among("uU", kOffsets, 4), among("zZ", kOffsets, 4);
    if (format == "vu" || format == "vz") kind = kViews, width = 16;
    if (format.starts_with("w:")) kind = kFixed, width = std::stoul(format.substr(2));
    stride = width;
}

Word Column::integer(size_t row) const {
    if (kind == kBits) return bits[row];
    const char* at = cells + ptrdiff_t(row) * stride;
    if (width == 8) return load<Word>(at);
    Word word = width == 4 ? load<uint32_t>(at) : width == 2 ? load<uint16_t>(at) : uint8_t(*at);
    Word sign = Word{kind == kSigned} << (8 * width - 1);
    return (word ^ sign) - sign;
}

double Column::real(size_t row) const {
    Word word = integer(row);
    return width == 8   ? std::bit_cast<double>(word)
           : width == 4 ? std::bit_cast<float>(uint32_t(word))
                        : half_float(word);
}

std::string_view Column::text(size_t row) const {
    auto buffer = [&](size_t number) { return static_cast<const char*>(texts[number]); };
    if (kind == kOffsets) return {buffer(0) + integer(row), integer(row + 1) - integer(row)};
    const char* at = cells + ptrdiff_t(row) * stride;
    if (kind == kFixed) return {at, width};
    // A view is a length, and then either the text or its prefix, buffer and offset.
    uint32_t size = load<uint32_t>(at);
    return {size <= 12 ? at + 4 : buffer(load<uint32_t>(at + 8)) + load<uint32_t>(at + 12), size};
}

std::optional<size_t> fill_column(const Column& source, Relation& relation, uint32_t column,
                                  size_t first, Values& values, Workers& workers) {
    Type type = relation.types.at(column);
    if (first + source.rows > relation.pending.values.size())
        throw std::invalid_argument("the column is longer than its table");
    auto cell = [&](size_t row) -> Code& { return relation.pending_cell(first + row, column); };
    return source.dictionary ? fill_from_dictionary(source, type, cell, values, workers)
                             : fill_plain(source, type, cell, values, workers);
}

}  // namespace hornbeam
