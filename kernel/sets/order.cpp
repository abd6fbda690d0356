// The members of a set by their order.
#include "sets/set.h"

namespace hornbeam {
namespace {

// Visits the places in [begin, end) from one end, while `visit` returns true.
void walk(size_t begin, size_t end, bool descends, auto visit) {
    while (begin < end && visit(descends ? --end : begin++)) {
    }
}

}  // namespace

Code SetView::greatest() const {
    switch (form()) {
        case Form::kArray: return codes().back();
        case Form::kChunked: return chunks().back().members.greatest();
        case Form::kBitmap: {
            size_t at = words().size() - 1;
            while (words()[at] == 0) --at;
            return (first_word() + at) * 64 + std::bit_width(words()[at]) - 1;
        }
        default: return only();
    }
}

void SetView::append_between(Code low, Code high, Buffer<Code>& out, size_t most,
                             bool descends) const {
    size_t full = out.size() + std::min(most, size());
    auto append = [&](Code code) {
        if (low <= code && code <= high) *out.extend(1) = code;
        return out.size() < full;
    };
    switch (form()) {
        case Form::kEmpty: return;
        case Form::kSingle: append(only()); return;
        case Form::kArray: {
            auto begin = std::ranges::lower_bound(codes(), low);
            auto end = std::upper_bound(begin, codes().end(), high);
            return walk(0, end - begin, descends, [&](size_t at) { return append(begin[at]); });
        }
        case Form::kBitmap: {
            size_t end = std::min<size_t>(first_word() + words().size(), high / 64 + 1);
            return walk(std::max<size_t>(first_word(), low / 64), end, descends, [&](size_t at) {
                for (Word word = words()[at - first_word()]; word;) {
                    int bit = descends ? std::bit_width(word) - 1 : std::countr_zero(word);
                    if (!append(at * 64 + bit)) return false;
                    word ^= Word{1} << bit;
                }
                return true;
            });
        }
        case Form::kChunked: {
            Chunk* begin = find_chunk(chunks(), chunk_of(low));
            Chunk* end = find_chunk(chunks(), chunk_of(high) + 1);
            return walk(0, end - begin, descends, [&](size_t at) {
                begin[at].members.append_between(low, high, out, full - out.size(), descends);
                return out.size() < full;
            });
        }
    }
}

}  // namespace hornbeam
