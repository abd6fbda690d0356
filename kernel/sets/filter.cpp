// Membership, intersection and difference. A result equal to an operand shares its storage.
#include <algorithm>
#include <vector>

#include "sets/set.h"

namespace hornbeam {
namespace {

bool bitmap_contains(SetView bitmap, Code code) {
    size_t word = code / 64 - bitmap.first_word();
    return word < bitmap.words().size() && bitmap.words()[word] >> code % 64 & 1;
}

// Free of branches: on data like ours they would be mispredicted half the time.
bool array_contains(std::span<const Code> codes, Code code) {
    const Code* base = codes.data();
    for (size_t left = codes.size(); left > 1; left -= left / 2)
        base += base[left / 2] <= code ? left / 2 : 0;
    return *base == code;
}

SetView members_in_chunk(SetView set, Code number) {
    if (set.form() != Form::kChunked) return set;  // a superset, which serves a filter as well
    std::span<Chunk> chunks = set.chunks();
    Chunk* chunk = find_chunk(chunks, number);
    return chunk != chunks.data() + chunks.size() && chunk->number == number ? chunk->members
                                                                             : SetView();
}

// The members of an array for which membership in `other` is as `wanted`.
Set filter_array(SetView array, SetView other, bool wanted) {
    std::span<const Code> codes = array.codes();
    Code kept[kMaxArray + 1];
    size_t count = 0;
    auto keep_if = [&](auto is_member) {
        for (Code code : codes) kept[count] = code, count += is_member(code) == wanted;
    };
    if (other.form() == Form::kBitmap) {
        keep_if([&](Code code) { return bitmap_contains(other, code); });
    } else if (other.form() != Form::kArray || other.size() > 64 * codes.size()) {
        keep_if([&](Code code) { return other.contains(code); });
    } else if (wanted) {
        count = loops.intersect_sorted(kept, codes.data(), codes.size(), other.codes().data(),
                                       other.size());
    } else {
        count = std::ranges::set_difference(codes, other.codes(), kept).out - kept;
    }
    return count == codes.size() ? Set(array) : Set::from_sorted({kept, count});
}

Set filter_chunks(SetView chunked, SetView other, Set (*filter)(SetView, SetView)) {
    std::vector<Chunk> kept;
    size_t count = 0;
    for (const Chunk& chunk : chunked.chunks()) {
        Set members = filter(chunk.members, members_in_chunk(other, chunk.number));
        count += members.size();
        if (!members.empty()) kept.push_back({chunk.number, std::move(members)});
    }
    return count == chunked.size() ? Set(chunked) : Set::from_chunks(kept);
}

// The words that two bitmaps both cover, and where each holds the first of them.
struct Overlap {
    size_t first, length;
    const Word *a, *b;

    Overlap(SetView x, SetView y) : first(std::max(x.first_word(), y.first_word())) {
        size_t end = std::min(x.first_word() + x.words().size(), y.first_word() + y.words().size());
        length = end > first ? end - first : 0;
        a = length ? &x.words()[first - x.first_word()] : nullptr;
        b = length ? &y.words()[first - y.first_word()] : nullptr;
    }
};

Set subtract_from_bitmap(SetView a, SetView b) {
    Word words[kChunkWords];
    size_t count = a.size(), length = a.words().size();
    if (b.form() != Form::kBitmap) {
        std::ranges::copy(a.words(), words);
        b.for_each([&](Code code) {
            if (bitmap_contains(a, code))
                words[code / 64 - a.first_word()] ^= Word{1} << code % 64, --count;
        });
    } else {
        // Lay `b` out over the same words as `a`, unless it covers them all already.
        Overlap both(a, b);
        if (both.length == 0) return Set(a);
        if (both.length < length) {
            std::fill_n(words, length, 0);
            std::copy_n(both.b, both.length, words + (both.first - a.first_word()));
        }
        count =
            loops.subtract(words, a.words().data(), both.length < length ? words : both.b, length);
    }
    return count == a.size() ? Set(a) : Set::from_words(a.first_word(), {words, length}, count);
}

}  // namespace

Chunk* find_chunk(std::span<Chunk> chunks, Code number) {
    // Dense codes leave no gaps in the directory.
    size_t guess = number - chunks[0].number;
    if (guess < chunks.size() && chunks[guess].number == number) return &chunks[guess];
    return chunks.data() +
           (std::ranges::lower_bound(chunks, number, {}, &Chunk::number) - chunks.begin());
}

bool SetView::contains(Code code) const {
    switch (form()) {
        case Form::kEmpty: return false;
        case Form::kSingle: return only() == code;
        case Form::kArray: return array_contains(codes(), code);
        case Form::kBitmap: return bitmap_contains(*this, code);
        default: return members_in_chunk(*this, chunk_of(code)).contains(code);
    }
}

Code SetView::least() const {
    switch (form()) {
        case Form::kArray: return codes()[0];
        case Form::kChunked: return chunks()[0].members.least();
        case Form::kBitmap: {
            size_t at = 0;
            while (!words()[at]) ++at;
            return (first_word() + at) * 64 + std::countr_zero(words()[at]);
        }
        default: return only();
    }
}

Set intersect(SetView a, SetView b) {
    if (a.form() > b.form() || (a.form() == b.form() && a.size() > b.size())) std::swap(a, b);
    if (a.empty() || a.bits() == b.bits()) return Set(a);
    if (a.form() == Form::kSingle) return b.contains(a.only()) ? Set(a) : Set();
    if (a.form() == Form::kArray) return filter_array(a, b, true);
    if (a.form() == Form::kChunked) return filter_chunks(a, b, intersect);
    if (b.form() == Form::kChunked)
        return intersect(a, members_in_chunk(b, a.first_word() / kChunkWords));
    Word words[kChunkWords];
    Overlap both(a, b);
    size_t count = loops.intersect(words, both.a, both.b, both.length);
    return count == a.size() ? Set(a) : Set::from_words(both.first, {words, both.length}, count);
}

Set subtract(SetView a, SetView b) {
    if (a.empty() || a.bits() == b.bits()) return {};
    if (b.empty()) return Set(a);
    switch (a.form()) {
        case Form::kSingle: return b.contains(a.only()) ? Set() : Set(a);
        case Form::kArray: return filter_array(a, b, false);
        case Form::kChunked: return filter_chunks(a, b, subtract);
        default: return subtract_from_bitmap(a, members_in_chunk(b, a.first_word() / kChunkWords));
    }
}

}  // namespace hornbeam
