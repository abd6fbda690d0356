#include "io/parse.h"

#include "io/text.h"

namespace hornbeam {
namespace {

constexpr size_t kPieceBytes = 1 << 16;
constexpr Word kOnes = ~Word{0} / 255;  // in each byte

// The first byte is the lowest.
Word eight_bytes(const char* at) {
    Word bytes;
    std::memcpy(&bytes, at, sizeof bytes);
    return std::endian::native == std::endian::little ? bytes : __builtin_bswap64(bytes);
}

struct Piece {
    std::string_view text;
    size_t lines = 0, first_row = 0, rows = 0;
    std::vector<std::vector<Sought>> missing;  // by column, the values that have no code yet
    const char *bad_line = nullptr, *blank_row = nullptr;
};

// Counters of one byte let the compiler count a whole vector at a time.
size_t count_lines(std::string_view text) {
    size_t lines = 0;
    for (size_t begin = 0; begin < text.size(); begin += 224) {
        uint8_t some = 0;
        for (char byte : text.substr(begin, 224)) some += byte == '\n';
        lines += some;
    }
    return lines;
}

// Reads as many of the next eight bytes as are digits, with no branch on how many that is.
size_t append_digits(const char* at, Word& number) {
    static constexpr Word kPowers[] = {1,       10,        100,        1'000,      10'000,
                                       100'000, 1'000'000, 10'000'000, 100'000'000};
    Word bytes = eight_bytes(at) ^ '0' * kOnes;
    size_t count = std::countr_zero(((bytes + (128 - 10) * kOnes) | bytes) & 128 * kOnes) / 8;
    bytes = bytes << (32 - 4 * count) << (32 - 4 * count);
    // Each step joins neighbouring groups: digits to pairs, pairs to fours, fours to eight.
    bytes = (bytes * 10 + (bytes >> 8)) & 0x00ff00ff00ff00ff;
    bytes = (bytes * 100 + (bytes >> 16)) & 0x0000ffff0000ffff;
    number = number * kPowers[count] + uint32_t(bytes * 10'000 + (bytes >> 32));
    return count;
}

// How many of the next eight bytes come before any `stop` or control character.
size_t count_plain(const char* at, char stop) {
    Word bytes = eight_bytes(at), differences = bytes ^ uint8_t(stop) * kOnes;
    Word marks = ((bytes - ' ' * kOnes) & ~bytes) | ((differences - kOnes) & ~differences);
    return std::countr_zero(marks & 128 * kOnes) / 8;
}

// One for each worker. It writes straight into the pending tuples.
class alignas(64) LineParser {
public:
    LineParser(std::string_view delimiter, size_t fields, bool keep_blanks, Relation& relation,
               Values& values)
        : delimiter_(delimiter),
          fields_(fields),
          keep_blanks_(keep_blanks),
          splits_at_digit_(unsigned(delimiter[0] - '0') < 10),
          relation_(relation),
          values_(values) {}

    void parse(Piece& piece) {
        columns_.resize(relation_.types.size());
        for (uint32_t i = 0; i < columns_.size(); ++i) {
            columns_[i].type = relation_.types[i];
            columns_[i].cells = &relation_.pending_cell(piece.first_row, i);
            columns_[i].stride = i == relation_.layout.value ? 1 : relation_.layout.keys.size();
            columns_[i].sought.clear();
        }
        limit_ = piece.text.data() + piece.text.size();
        size_t row = 0;
        for (const char* next = piece.text.data(); next < limit_;) {
            if (auto [after, fields] = blank_line(next); after) {
                if (!keep_blanks_ || fields < fields_) {
                    next = after;
                    continue;
                }
                if (!piece.blank_row) piece.blank_row = next;
            }
            if (const char* line = next; !(next = parse_line(line, row++)))
                return void(piece.bad_line = line);
        }
        piece.rows = row;
        for (Column& column : columns_) {
            std::span<Sought> missing = values_.find_all(column.type, column.sought);
            piece.missing.emplace_back(missing.begin(), missing.end());
        }
    }

private:
    struct alignas(64) Column {
        Type type;
        Code* cells;
        size_t stride;
        Buffer<Sought> sought;  // symbols, and numbers that are not their own codes
    };

    static bool ends_line(const char* at) { return *at == '\n' || (*at == '\r' && at[1] == '\n'); }

    // The delimiter holds no line feed, so the comparison stops inside the text.
    bool is_delimiter(const char* at) const {
        if (*at != delimiter_[0]) return false;
        for (size_t i = 1; i < delimiter_.size(); ++i)
            if (at[i] != delimiter_[i]) return false;
        return true;
    }

    // If the line is blank, returns the start of the next and the number of its fields.
    std::pair<const char*, size_t> blank_line(const char* at) const {
        if (uint8_t(*at) > ' ' && *at != delimiter_[0]) return {};
        for (size_t fields = 1;;) {
            if (ends_line(at)) return {at + 1 + (*at == '\r'), fields};
            if (is_delimiter(at))
                at += delimiter_.size(), ++fields;
            else if (*at == ' ' || *at == '\t')
                ++at;
            else
                return {};
        }
    }

    // Returns the start of the next line, or null.
    const char* parse_line(const char* at, size_t row) {
        for (size_t column = 0; column < fields_; ++column) {
            if (column > 0) {
                if (!is_delimiter(at)) return nullptr;
                at += delimiter_.size();
            }
            at = column < columns_.size() ? parse_field(at, columns_[column], row) : field_end(at);
            if (!at) return nullptr;
        }
        while (is_delimiter(at)) at += delimiter_.size();  // empty fields at the end say nothing
        return ends_line(at) ? at + 1 + (*at == '\r') : nullptr;
    }

    const char* field_end(const char* at) const {
        for (size_t step = 8; step == 8 && limit_ - at > 8; at += step)
            step = count_plain(at, delimiter_[0]);
        while (*at != '\n' && !is_delimiter(at) && !ends_line(at)) ++at;
        return at;
    }

    // Returns the end of the field, or null.
    const char* parse_field(const char* start, Column& column, size_t row) const {
        Code* cell = column.cells + row * column.stride;
        if (column.type == Type::kSymbol) {
            const char* end = field_end(start);
            return column.sought.push_back({std::string_view(start, end), cell}), end;
        }
        bool is_negative = (*start == '-') & (delimiter_[0] != '-');
        const char *digits = start + is_negative, *end = digits;
        Word word = 0;
        for (size_t step = 8; step == 8 && limit_ - end > 8 && !splits_at_digit_; end += step)
            step = append_digits(end, word);
        bool is_plain =
            (*end == '\n' || is_delimiter(end) || ends_line(end)) &&
            size_t(end - digits - 1) < 19 && word >> 63 == 0 &&
            (column.type == Type::kNumber || (column.type == Type::kUnsigned && !is_negative));
        if (is_plain) {
            word = (word ^ -Word{is_negative}) + is_negative;
        } else {
            end = field_end(start);
            std::optional<Word> parsed = parse_number(column.type, std::string_view(start, end));
            if (!parsed) return nullptr;
            word = *parsed;
        }
        values_.is_inline(word) ? void(*cell = word) : column.sought.push_back({word, cell});
        return end;
    }

    const std::string_view delimiter_;
    const size_t fields_;
    const bool keep_blanks_, splits_at_digit_;
    Relation& relation_;
    Values& values_;
    std::vector<Column> columns_;
    const char* limit_ = nullptr;  // the end of the piece
};

}  // namespace

ParseResult parse_facts(std::string_view text, std::string_view delimiter, size_t fields,
                        bool keep_blanks, Relation& relation, Values& values, Workers& workers) {
    if (delimiter.empty() || delimiter.find('\n') != delimiter.npos || !text.ends_with('\n') ||
        fields < relation.types.size())
        throw std::invalid_argument("parse_facts needs whole lines, a delimiter and enough fields");
    std::vector<Piece> pieces;
    for (std::string_view rest = text; !rest.empty(); rest.remove_prefix(pieces.back().text.size()))
        pieces.emplace_back().text = rest.substr(
            0, rest.find('\n', std::min(workers.grain(kPieceBytes), rest.size()) - 1) + 1);
    workers.for_ranges(pieces.size(), 1, [&](unsigned, size_t i, size_t) {
        pieces[i].lines = count_lines(pieces[i].text);
    });
    size_t rows = relation.pending.values.size();
    for (Piece& piece : pieces) piece.first_row = relation.extend_pending(piece.lines);
    std::vector<LineParser> parsers;
    while (parsers.size() < workers.count())
        parsers.emplace_back(delimiter, fields, keep_blanks, relation, values);
    workers.for_ranges(pieces.size(), 1, [&](unsigned worker, size_t i, size_t) {
        parsers[worker].parse(pieces[i]);
    });

    ParseResult result;
    for (const Piece& piece : pieces) {
        if (piece.bad_line)
            return relation.cut_pending(rows), ParseResult{0, piece.bad_line - text.data(), {}};
        if (piece.blank_row && !result.blank_row) result.blank_row = piece.blank_row - text.data();
        result.lines += piece.lines;
    }
    // Column by column, so that the values of one column get neighbouring codes.
    for (size_t column = 0; column < relation.types.size(); ++column) {
        workers.for_ranges(pieces.size(), 1, [&](unsigned, size_t i, size_t) {
            values.encode_all(relation.types[column], pieces[i].missing[column]);
        });
    }
    // Close the gaps that blank lines have left.
    for (const Piece& piece : pieces) {
        for (size_t row = 0; rows != piece.first_row && row < piece.rows; ++row)
            for (uint32_t column = 0; column < relation.types.size(); ++column)
                relation.pending_cell(rows + row, column) =
                    relation.pending_cell(piece.first_row + row, column);
        rows += piece.rows;
    }
    relation.cut_pending(rows);
    return result;
}

}  // namespace hornbeam
