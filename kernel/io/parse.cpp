#include "io/parse.h"

#include "io/text.h"

namespace hornbeam {
namespace {

constexpr size_t kPieceBytes = 1 << 16;
constexpr size_t kAhead = 16;

// A symbol, or a number that is not its own code. One thread interns these after the parse.
struct Deferred {
    size_t row;
    Word word;  // the number, or the symbol's hash
    std::string_view symbol;
};

struct Piece {
    std::string_view text;
    size_t lines = 0, rows = 0;
    std::vector<Buffer<Code>> cells;              // by column
    std::vector<std::vector<Deferred>> deferred;  // by column
    const char *bad_line = nullptr, *blank_row = nullptr;
};

class LineParser {
public:
    LineParser(std::string_view delimiter, size_t fields, bool keep_blanks,
               const Relation& relation, const Values& values)
        : delimiter_(delimiter),
          fields_(fields),
          keep_blanks_(keep_blanks),
          types_(relation.types),
          values_(values) {}

    void parse(Piece& piece) const {
        piece.lines = std::ranges::count(piece.text, '\n');
        piece.cells.resize(types_.size());
        piece.deferred.resize(types_.size());
        for (Buffer<Code>& cells : piece.cells) cells.extend(piece.lines);
        const char *next = piece.text.data(), *end = next + piece.text.size();
        while (next < end && !piece.bad_line) {
            if (auto [after, fields] = blank_line(next); after) {
                if (!keep_blanks_ || fields < fields_) {
                    next = after;
                    continue;
                }
                if (!piece.blank_row) piece.blank_row = next;
            }
            if (const char* line = next; (next = parse_line(line, piece))) {
                ++piece.rows;
            } else {
                piece.bad_line = line;
                return;
            }
        }
    }

private:
    static bool ends_line(const char* at) { return *at == '\n' || (*at == '\r' && at[1] == '\n'); }

    // The delimiter holds no line feed, so the comparison stops inside the text.
    bool is_delimiter(const char* at) const {
        for (char byte : delimiter_)
            if (*at++ != byte) return false;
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
    const char* parse_line(const char* at, Piece& piece) const {
        for (size_t column = 0; column < fields_; ++column) {
            if (column > 0) {
                if (!is_delimiter(at)) return nullptr;
                at += delimiter_.size();
            }
            if (!(at = parse_field(at, column, piece))) return nullptr;
        }
        while (is_delimiter(at)) at += delimiter_.size();  // empty fields at the end say nothing
        return ends_line(at) ? at + 1 + (*at == '\r') : nullptr;
    }

    // Returns the end of the field, or null.
    const char* parse_field(const char* start, size_t column, Piece& piece) const {
        const char* end = start;
        Word digits = 0;
        while (unsigned(*end - '0') < 10 && *end != delimiter_[0])
            digits = 10 * digits + (*end++ - '0');
        const char* digits_end = end;
        while (*end != '\n' && !is_delimiter(end) && !ends_line(end)) ++end;
        if (column >= types_.size()) return end;

        std::string_view field(start, end);
        if (types_[column] == Type::kSymbol) {
            piece.deferred[column].push_back({piece.rows, hash_of(field), field});
            return end;
        }
        bool is_plain =
            end == digits_end && field.size() - 1 < 18 && types_[column] != Type::kFloat;
        std::optional<Word> word = is_plain ? digits : parse_number(types_[column], field);
        if (!word) return nullptr;
        piece.cells[column][piece.rows] = *word;
        if (!values_.is_inline(*word)) piece.deferred[column].push_back({piece.rows, *word, {}});
        return end;
    }

    const std::string_view delimiter_;
    const size_t fields_;
    const bool keep_blanks_;
    const std::vector<Type>& types_;
    const Values& values_;
};

void intern(const std::vector<Deferred>& deferred, Type type, Buffer<Code>& cells, Values& values) {
    bool is_symbol = type == Type::kSymbol;
    for (size_t i = 0; i < deferred.size(); ++i) {
        Word ahead = deferred[std::min(i + 2 * kAhead, deferred.size() - 1)].word;
        is_symbol ? values.prefetch_symbol(ahead) : values.prefetch_word(ahead);
        for (size_t j = i;
             is_symbol && i % kAhead == 0 && j < std::min(i + kAhead, deferred.size()); ++j)
            values.prefetch_text(deferred[j].word);
        auto [row, word, symbol] = deferred[i];
        cells[row] = is_symbol ? values.encode_symbol(symbol, word) : values.encode_word(word);
    }
}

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
    LineParser parser(delimiter, fields, keep_blanks, relation, values);
    workers.for_ranges(pieces.size(), 1,
                       [&](unsigned, size_t i, size_t) { parser.parse(pieces[i]); });

    ParseResult result;
    std::vector<size_t> first_rows;
    for (const Piece& piece : pieces) {
        if (piece.bad_line) return {0, piece.bad_line - text.data(), {}};
        if (piece.blank_row && !result.blank_row) result.blank_row = piece.blank_row - text.data();
        result.lines += piece.lines;
        first_rows.push_back(relation.extend_pending(piece.rows));
    }
    // Column by column, so that the values of one column get neighbouring codes.
    for (size_t column = 0; column < relation.types.size(); ++column) {
        for (Piece& piece : pieces) {
            intern(piece.deferred[column], relation.types[column], piece.cells[column], values);
            workers.tick();
        }
    }
    workers.for_ranges(pieces.size(), 1, [&](unsigned, size_t i, size_t) {
        for (uint32_t column = 0; column < relation.types.size(); ++column)
            for (size_t row = 0; row < pieces[i].rows; ++row)
                relation.pending_cell(first_rows[i] + row, column) = pieces[i].cells[column][row];
    });
    return result;
}

}  // namespace hornbeam
