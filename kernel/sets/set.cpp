// Making sets and growing them in place.
#include "sets/set.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <vector>

#include "support/pool.h"

namespace hornbeam {
namespace {

// A bitmap may take four times the bytes of the array: its operations are far cheaper.
bool is_dense(size_t size, size_t words) { return words <= std::min(2 * size, kChunkWords); }

size_t bytes_of(Form form, size_t length, size_t room_log2) {
    return sizeof(SetNode) + (form == Form::kBitmap  ? length * sizeof(Word)
                              : form == Form::kArray ? length * sizeof(Code)
                                                     : sizeof(Chunk) << room_log2);
}

size_t set_bit(Word* words, size_t first_word, Code code) {
    Word& word = words[code / 64 - first_word];
    size_t was_clear = ~word >> code % 64 & 1;
    word |= Word{1} << code % 64;
    return was_clear;
}

// Calls `visit(chunk number, its codes)` for each chunk that the sorted codes touch.
template <class Visit>
void for_each_chunk(std::span<const Code> codes, Visit visit) {
    for (size_t begin = 0, end = 0; begin < codes.size(); begin = end) {
        while (end < codes.size() && chunk_of(codes[end]) == chunk_of(codes[begin])) ++end;
        visit(chunk_of(codes[begin]), codes.subspan(begin, end - begin));
    }
}

}  // namespace

Set Set::allocate(Form form, size_t size, size_t items) {
    if (form == Form::kArray) {
        size_t room = pool::room_in(sizeof(SetNode) + items * sizeof(Code)) - sizeof(SetNode);
        items = std::min(room / sizeof(Code), kMaxArray);
    }
    uint8_t room_log2 = std::bit_width(items - 1);
    uint16_t length = form == Form::kChunked ? items - 1 : items;
    void* block = pool::allocate(bytes_of(form, length, room_log2));
    Set set;
    set.bits_ =
        reinterpret_cast<Word>(new (block) SetNode{1, Code(size), form, room_log2, length, 0});
    return set;
}

double SetView::own_bytes() const {
    if (!on_heap()) return 0;
    double bytes = bytes_of(form(), node()->length, node()->room_log2);
    if (form() == Form::kChunked)
        for (const Chunk& chunk : chunks()) bytes += chunk.members.own_bytes();
    return bytes / node()->owners;
}

void Set::release() {
    std::atomic<uint32_t>& owners = node()->owners;
    if (owners.load(std::memory_order_acquire) != 1 && owners.fetch_sub(1) != 1) return;
    if (form() == Form::kChunked) std::ranges::destroy(chunks());
    pool::free(node(), bytes_of(form(), node()->length, node()->room_log2));
}

void Set::make_unshared() {
    if (node()->owners.load(std::memory_order_acquire) == 1) return;
    Set copy;
    if (form() == Form::kArray) {
        copy = allocate(form(), size(), size());
        std::ranges::copy(codes(), copy.codes().begin());
    } else if (form() == Form::kBitmap) {
        copy = allocate(form(), size(), words().size());
        copy.node()->first = first_word();
        std::ranges::copy(words(), copy.words().begin());
    } else {
        copy = allocate(form(), size(), chunks().size());
        std::ranges::uninitialized_copy(chunks(), copy.chunks());
    }
    *this = std::move(copy);
}

Set Set::from_sorted(std::span<const Code> codes, bool will_grow) {
    if (codes.size() <= 1) return codes.empty() ? Set() : Set(single(codes[0]));
    size_t first = codes.front() / 64, length = codes.back() / 64 - first + 1;
    if (chunk_of(codes.front()) == chunk_of(codes.back()) && is_dense(codes.size(), length)) {
        Set set = allocate(Form::kBitmap, codes.size(), length);
        set.node()->first = first;
        std::ranges::fill(set.words(), 0);
        for (Code code : codes) set_bit(set.words().data(), first, code);
        return set;
    }
    if (codes.size() <= kMaxArray) {
        Set set =
            allocate(Form::kArray, codes.size(), codes.size() + will_grow * (codes.size() - 1) / 2);
        std::ranges::copy(codes, set.codes().begin());
        return set;
    }
    std::vector<Chunk> chunks;
    for_each_chunk(codes,
                   [&](Code number, auto part) { chunks.push_back({number, from_sorted(part)}); });
    return from_chunks(chunks);
}

Set Set::from_unsorted(std::span<Code> codes) {
    if (codes.size() > 4 * kMaxArray) {
        // Large groups are mostly dense, and setting their bits beats sorting them.
        Set set;
        for (Code code : codes) set.insert(code);
        return set;
    }
    std::ranges::sort(codes);
    return from_sorted({codes.begin(), std::unique(codes.begin(), codes.end())});
}

Set Set::from_words(size_t first, std::span<const Word> words, size_t size) {
    if (size == 0) return {};
    while (!words.front()) words = words.subspan(1), ++first;
    while (!words.back()) words = words.first(words.size() - 1);
    if (size > 1 && is_dense(size, words.size())) {
        Set set = allocate(Form::kBitmap, size, words.size());
        set.node()->first = first;
        std::ranges::copy(words, set.words().begin());
        return set;
    }
    Code codes[kMaxArray], *end = codes;
    for (size_t i = 0; i < words.size(); ++i)
        for (Word word = words[i]; word; word &= word - 1)
            *end++ = (first + i) * 64 + std::countr_zero(word);
    return from_sorted({codes, end});
}

Set Set::from_chunks(std::span<Chunk> chunks) {
    if (chunks.size() <= 1) return chunks.empty() ? Set() : std::move(chunks[0].members);
    Set set = allocate(Form::kChunked, 0, chunks.size());
    for (const Chunk& chunk : chunks) set.node()->size += chunk.members.size();
    std::ranges::uninitialized_move(chunks, set.chunks());
    return set;
}

// The common case of an insertion into a large set: it has a word of its own for the code.
inline bool Set::set_bit_in_place(Code code) {
    if (!on_heap() || node()->owners.load(std::memory_order_acquire) != 1) return false;
    Set* part = this;
    if (node()->form == Form::kChunked) {
        size_t guess = chunk_of(code) - chunks()[0].number;
        if (guess >= chunks().size()) return false;
        part = &chunks()[guess].members;
        if (!part->on_heap() || part->node()->owners.load(std::memory_order_acquire) != 1)
            return false;
    }
    if (part->node()->form != Form::kBitmap ||
        code / 64 - part->first_word() >= part->words().size())
        return false;
    size_t added = set_bit(part->words().data(), part->first_word(), code);
    part->node()->size += added;
    if (part != this) node()->size += added;
    return true;
}

void Set::insert(Code code) {
    if (set_bit_in_place(code)) return;
    if (form() == Form::kChunked) return unite_chunk(chunk_of(code), single(code));
    if (form() != Form::kArray) return empty() ? unite(single(code)) : unite_sorted({&code, 1});
    std::span<Code> own = codes();
    size_t place =
        code > own.back() ? own.size() : std::ranges::lower_bound(own, code) - own.begin();
    if (place < own.size() && own[place] == code) return;
    // A full array is built anew, which is when it may change form.
    if (own.size() == node()->length || node()->owners != 1) return unite_sorted({&code, 1});
    std::memmove(own.data() + place + 1, own.data() + place, (own.size() - place) * sizeof(Code));
    own.data()[place] = code;
    ++node()->size;
}

void Set::unite_distinct(SetView other) {
    if (other.form() == Form::kSingle) return insert(other.only());
    if (other.form() == Form::kArray) {
        bool are_few = form() == Form::kChunked
                           ? other.size() < 8 * chunks().size()
                           : form() == Form::kArray && other.size() * 16 <= size();
        if (!are_few) return unite_sorted(other.codes());
        for (Code code : other.codes()) insert(code);
    } else if (form() < other.form()) {
        // Start from the richer form, and add the poorer one to it.
        Set poorer = std::exchange(*this, Set(other));
        unite_distinct(poorer);
    } else if (other.form() == Form::kChunked) {
        for (const Chunk& chunk : other.chunks()) unite_chunk(chunk.number, chunk.members);
    } else if (size_t first = other.first_word(), length = other.words().size();
               form() == Form::kBitmap && widen_bitmap(first, first + length, other.size())) {
        node()->size += loops.unite(&words()[first - first_word()], other.words().data(), length);
    } else if (form() == Form::kBitmap && other.size() <= kMaxArray) {
        Code codes[kMaxArray], *end = codes;
        other.for_each([&](Code code) { *end++ = code; });
        unite_sorted({codes, end});
    } else {
        become_chunked();
        unite_chunk(first / kChunkWords, other);
    }
}

// `incoming` holds at most kMaxArray codes.
void Set::unite_sorted(std::span<const Code> incoming) {
    if (form() == Form::kBitmap &&
        widen_bitmap(incoming.front() / 64, incoming.back() / 64 + 1, incoming.size())) {
        size_t added = 0, first = first_word();
        for (Word* bits = words().data(); Code code : incoming) added += set_bit(bits, first, code);
        node()->size += added;
    } else if (form() == Form::kChunked || size() > kMaxArray) {
        become_chunked();
        for_each_chunk(incoming,
                       [&](Code number, auto part) { unite_chunk(number, from_sorted(part)); });
    } else {
        Code listed[kMaxArray], merged[2 * kMaxArray];
        std::span<const Code> own{listed, size()};
        if (form() == Form::kArray)
            own = codes();
        else
            for_each([end = listed](Code code) mutable { *end++ = code; });
        size_t i = 0, j = 0, count = 0;
        while (i < own.size() && j < incoming.size()) {
            Code x = own[i], y = incoming[j];
            merged[count++] = std::min(x, y);
            i += x <= y, j += y <= x;
        }
        Code* end =
            std::ranges::copy(i < own.size() ? own.subspan(i) : incoming.subspan(j), merged + count)
                .out;
        if (size_t(end - merged) != size()) *this = from_sorted({merged, end}, true);
    }
}

// Makes this bitmap unshared and wide enough for the given words, unless it would be too sparse.
bool Set::widen_bitmap(size_t first, size_t end, size_t incoming) {
    first = std::min(first, first_word());
    end = std::max(end, first_word() + words().size());
    if (end - first == words().size()) return make_unshared(), true;
    // Twice the usual allowance, so that a set on the border does not keep changing form.
    if (first / kChunkWords != (end - 1) / kChunkWords ||
        !is_dense(2 * (size() + incoming), end - first))
        return false;
    Set wider = allocate(Form::kBitmap, size(), end - first);
    wider.node()->first = first;
    std::ranges::fill(wider.words(), 0);
    std::ranges::copy(words(), &wider.words()[first_word() - first]);
    *this = std::move(wider);
    return true;
}

// This set is a bitmap, or is chunked already.
void Set::become_chunked() {
    if (form() == Form::kChunked) return;
    Set directory = allocate(Form::kChunked, size(), 1);
    new (directory.chunks().data()) Chunk{Code(first_word() / kChunkWords), std::move(*this)};
    *this = std::move(directory);
}

void Set::unite_chunk(Code number, SetView members) {
    make_unshared();
    size_t count = chunks().size(), place = find_chunk(chunks(), number) - chunks().data();
    if (place == count || chunks()[place].number != number) {
        if (count == size_t{1} << node()->room_log2) {
            Set larger = allocate(Form::kChunked, size(), count + 1);
            larger.node()->length = count - 1;
            std::ranges::uninitialized_move(chunks(), larger.chunks());
            *this = std::move(larger);
        }
        Chunk* gap = chunks().data() + place;
        std::memmove(static_cast<void*>(gap + 1), gap, (count - place) * sizeof(Chunk));
        new (gap) Chunk{number, {}};
        ++node()->length;
    }
    Set& own = chunks()[place].members;
    size_t before = own.size();
    own.unite(members);
    node()->size += own.size() - before;
}

}  // namespace hornbeam
