#include "io/lines.h"

#include "io/file.h"
#include "io/text.h"

namespace hornbeam {
namespace {

using Tuples = std::span<const SortedRows::Tuple>;

constexpr size_t kPieceLines = 1 << 12, kPieceBytes = 1 << 22;  // at most, but for one long line
constexpr size_t kGroup = 64;                                   // lines whose cache misses overlap

size_t lines_in_piece(const SortedRows& sorted, std::string_view delimiter) {
    size_t cell = std::max(sorted.longest_text(), kNumberBytes) + delimiter.size();
    return std::clamp<size_t>(kPieceBytes / (cell * sorted.types().size()), 1,
                              sorted.workers().grain(kPieceLines));
}

void prefetch(const SortedRows& sorted, Tuples tuples) {
    Word codes[kGroup];
    for (size_t column = 0; column < sorted.types().size(); ++column) {
        for (size_t i = 0; i < tuples.size(); ++i) codes[i] = sorted.cell(tuples[i], column);
        if (sorted.types()[column] == Type::kSymbol)
            sorted.values().prefetch_symbols({codes, tuples.size()});
    }
}

void spell(const SortedRows& sorted, Tuples tuples, std::string_view delimiter,
           Buffer<char>& text) {
    size_t last = sorted.types().size() - 1;
    auto append = [&](SortedRows::Tuple tuple, size_t column) {
        Type type = sorted.types()[column];
        Code code = sorted.cell(tuple, column);
        if (type == Type::kSymbol) return text.append(sorted.values().symbol(code));
        if (type == Type::kRecord) return text.append(sorted.record_text(column, code));
        char* room = text.extend(kNumberBytes);
        text.cut(write_number(type, sorted.values().word(code), room) - text.data());
    };
    // The lines of one row differ in their last column alone.
    for (size_t i = 0, key_at = 0, key_bytes = 0; i < tuples.size(); ++i) {
        if (i % kGroup == 0)
            prefetch(sorted, tuples.subspan(i, std::min(kGroup, tuples.size() - i)));
        if (i > 0 && tuples[i].row == tuples[i - 1].row) {
            char* copy = text.extend(key_bytes);
            std::memcpy(copy, &text[key_at], key_bytes);
        } else {
            key_at = text.size();
            for (size_t column = 0; column < last; ++column)
                append(tuples[i], column), text.append(delimiter);
            key_bytes = text.size() - key_at;
        }
        append(tuples[i], last);
        text.push_back('\n');
    }
}

}  // namespace

std::vector<Buffer<char>> next_lines(SortedRows& sorted, std::string_view delimiter) {
    size_t piece = lines_in_piece(sorted, delimiter);
    Tuples tuples = sorted.next(16 * piece);
    std::vector<Buffer<char>> texts((tuples.size() + piece - 1) / piece);
    sorted.workers().for_each_part(texts.size(), [&](unsigned, size_t i) {
        Buffer<char> text;  // out of the cache lines that the workers share
        spell(sorted, tuples.subspan(i * piece, std::min(piece, tuples.size() - i * piece)),
              delimiter, text);
        texts[i] = std::move(text);
    });
    return texts;
}

void write_lines(SortedRows& sorted, std::string_view delimiter, int descriptor) {
    Workers& workers = sorted.workers();
    size_t piece = lines_in_piece(sorted, delimiter);
    struct alignas(64) Text : Buffer<char> {};
    std::vector<Text> texts(workers.count());
    for (Tuples tuples; !(tuples = sorted.next()).empty();) {
        std::atomic<size_t> written = 0;
        workers.for_each_part((tuples.size() + piece - 1) / piece, [&](unsigned worker, size_t i) {
            size_t begin = i * piece, end = std::min(tuples.size(), begin + piece);
            texts[worker].clear();
            spell(sorted, tuples.subspan(begin, end - begin), delimiter, texts[worker]);
            for (; written != begin; workers.tick(worker)) std::this_thread::yield();
            write_all(descriptor, texts[worker]);
            written = end;
        });
    }
}

}  // namespace hornbeam
