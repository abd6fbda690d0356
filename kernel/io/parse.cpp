#include "io/parse.h"

#include "io/text.h"

namespace hornbeam {
namespace {

constexpr size_t kPieceBytes = 1 << 16;
constexpr size_t kAhead = 16;

// A symbol, or a number that is not its own code. The workers look these up, and one thread then
// interns those that are new.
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

// Reads eight digits at once, if that is what comes next.
bool append_eight_digits(const char* at, Word& number) {
    Word bytes;
    std::memcpy(&bytes, at, sizeof bytes);
    constexpr Word kOnes = ~Word{0} / 255, kHighHalves = 0xf0 * kOnes;
    bool are_digits = (bytes & kHighHalves) == 0x30 * kOnes &&
                      ((bytes + 6 * kOnes) & kHighHalves) == 0x30 * kOnes;
    if (!are_digits || std::endian::native != std::endian::little) return false;
    // Each step joins neighbouring groups: digits to pairs, pairs to fours, fours to eight.
    bytes -= 0x30 * kOnes;
    bytes = (bytes * 10 + (bytes >> 8)) & 0x00ff00ff00ff00ff;
    bytes = (bytes * 100 + (bytes >> 16)) & 0x0000ffff0000ffff;
    number = number * 100'000'000 + uint32_t(bytes * 10'000 + (bytes >> 32));
    return true;
}

// Says that none of the next eight bytes is this one or a control character.
bool is_plain_text(const char* at, char stop) {
    Word bytes;
    std::memcpy(&bytes, at, sizeof bytes);
    constexpr Word kOnes = ~Word{0} / 255;
    Word differences = bytes ^ uint8_t(stop) * kOnes;
    return !((((bytes - ' ' * kOnes) & ~bytes) | ((differences - kOnes) & ~differences)) &
             0x80 * kOnes);
}

class LineParser {
public:
    LineParser(std::string_view delimiter, size_t fields, bool keep_blanks,
               const Relation& relation, const Values& values)
        : delimiter_(delimiter),
          fields_(fields),
          keep_blanks_(keep_blanks),
          splits_at_digit_(unsigned(delimiter[0] - '0') < 10),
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
        const char* limit = piece.text.data() + piece.text.size();
        bool is_negative = *start == '-' && delimiter_[0] != '-';
        const char* end = start + is_negative;
        Word digits = 0;
        while (limit - end > 8 && !splits_at_digit_ && append_eight_digits(end, digits)) end += 8;
        while (unsigned(*end - '0') < 10 && *end != delimiter_[0])
            digits = 10 * digits + (*end++ - '0');
        const char* digits_end = end;
        if (*end != '\n' && *end != delimiter_[0])
            while (limit - end > 8 && is_plain_text(end, delimiter_[0])) end += 8;
        while (*end != '\n' && !is_delimiter(end) && !ends_line(end)) ++end;
        if (column >= types_.size()) return end;

        std::string_view field(start, end);
        if (types_[column] == Type::kSymbol) {
            piece.deferred[column].push_back({piece.rows, hash_of(field), field});
            return end;
        }
        bool is_plain = end == digits_end && field.size() - is_negative - 1 < 19 &&
                        digits >> 63 == 0 &&
                        (types_[column] == Type::kNumber ||
                         (types_[column] == Type::kUnsigned && !is_negative));
        std::optional<Word> word = !is_plain     ? parse_number(types_[column], field)
                                   : is_negative ? -digits
                                                 : digits;
        if (!word) return nullptr;
        piece.cells[column][piece.rows] = *word;
        if (!values_.is_inline(*word)) piece.deferred[column].push_back({piece.rows, *word, {}});
        return end;
    }

    const std::string_view delimiter_;
    const size_t fields_;
    const bool keep_blanks_, splits_at_digit_;
    const std::vector<Type>& types_;
    const Values& values_;
};

// Calls `visit` for each, with what a search for it reads already on its way.
template <class Visit>
void with_prefetching(std::span<const Deferred> deferred, Type type, const Values& values,
                      Visit visit) {
    bool is_symbol = type == Type::kSymbol;
    for (size_t i = 0; i < deferred.size() + 3 * kAhead; ++i) {
        auto behind = [&](size_t steps) {
            return i - steps * kAhead < deferred.size() ? &deferred[i - steps * kAhead] : nullptr;
        };
        if (const Deferred* each = behind(0))
            is_symbol ? values.prefetch_symbol(each->word) : values.prefetch_word(each->word);
        if (const Deferred* each = behind(1))
            is_symbol ? values.prefetch_symbol_entry(each->word)
                      : values.prefetch_word_entry(each->word);
        if (const Deferred* each = behind(2); each && is_symbol) values.prefetch_text(each->word);
        if (const Deferred* each = behind(3)) visit(*each);
    }
}

// Leaves in `deferred` only what has no code yet.
void look_up(std::vector<Deferred>& deferred, Type type, Buffer<Code>& cells,
             const Values& values) {
    size_t left = 0;
    with_prefetching(deferred, type, values, [&](Deferred each) {
        cells[each.row] = type == Type::kSymbol ? values.find_symbol(each.symbol, each.word)
                                                : values.find_word(each.word);
        if (cells[each.row] == kNoCode) deferred[left++] = each;
    });
    deferred.resize(left);
}

void intern(const std::vector<Deferred>& deferred, Type type, Buffer<Code>& cells, Values& values) {
    with_prefetching(deferred, type, values, [&](const Deferred& each) {
        cells[each.row] = type == Type::kSymbol ? values.encode_symbol(each.symbol, each.word)
                                                : values.encode_word(each.word);
    });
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
    workers.for_ranges(pieces.size(), 1, [&](unsigned, size_t i, size_t) {
        Piece& piece = pieces[i];
        parser.parse(piece);
        for (size_t column = 0; workers.count() > 1 && column < relation.types.size(); ++column)
            look_up(piece.deferred[column], relation.types[column], piece.cells[column], values);
    });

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
