// A set of codes in one machine word. It takes the form that suits its members:
//
//   empty, single   in the word itself
//   array           up to kMaxArray sorted codes
//   bitmap          a run of words inside one chunk of 65,536 codes
//   chunked         a sorted directory of the forms above, one for each chunk in use
//
// Copies share their storage until one changes, so passing a set along an edge is free.
#pragma once

#include <atomic>
#include <bit>
#include <span>
#include <utility>

#include "sets/loops.h"
#include "support/buffer.h"

namespace hornbeam {

constexpr size_t kChunkWords = 1024;
constexpr size_t kMaxArray = kChunkWords;  // so more members than this in one chunk are dense
constexpr Code chunk_of(Code code) { return code >> 16; }

enum class Form : uint8_t { kEmpty, kSingle, kArray, kBitmap, kChunked };
struct Chunk;

// The header of a heap block; the codes, words or chunks follow it.
struct SetNode {
    std::atomic<uint32_t> owners;
    uint32_t size;  // members; never 0
    Form form;
    uint8_t room_log2;  // chunked: there is room for 2^this chunks
    uint16_t length;    // array: room for codes; bitmap: words; chunked: chunks, less one
    uint32_t first;     // bitmap: the number of its first word

    template <class T>
    T* items() {
        return reinterpret_cast<T*>(this + 1);
    }
};

// A borrowed set, valid while its owner stays unchanged. It fits in a register of a batch.
class SetView {
public:
    SetView() = default;
    explicit SetView(Word bits) : bits_(bits) {}
    static SetView single(Code code) { return SetView(Word{code} << 32 | 1); }

    Word bits() const { return bits_; }
    bool empty() const { return bits_ == 0; }
    Form form() const { return empty() ? Form::kEmpty : bits_ & 1 ? Form::kSingle : node()->form; }
    size_t size() const { return on_heap() ? node()->size : bits_ & 1; }
    bool contains(Code code) const;
    Code least() const;        // of a set that is not empty
    Code greatest() const;     // likewise
    double own_bytes() const;  // shared storage is divided among its owners
    // No branch, since whether a set is on the heap is hard to predict.
    void prefetch() const {
        Word is_elsewhere = -Word(!(bits_ & 1) & (bits_ != 0)), here = reinterpret_cast<Word>(this);
        fetch_ahead(reinterpret_cast<void*>((bits_ & is_elsewhere) | (here & ~is_elsewhere)));
    }

    // Each form's content.
    Code only() const { return bits_ >> 32; }
    std::span<Code> codes() const { return {node()->items<Code>(), node()->size}; }
    std::span<Word> words() const { return {node()->items<Word>(), node()->length}; }
    size_t first_word() const { return node()->first; }
    std::span<Chunk> chunks() const;

    template <class Visit>
    void for_each(Visit&& visit) const;  // in ascending order
    // Appends up to `most` of the members from `low` to `high`, in order from one end.
    void append_between(Code low, Code high, Buffer<Code>& out, size_t most = ~size_t{0},
                        bool descends = false) const;
    // The members in ascending order. They may be written to `scratch`.
    std::span<const Code> list(Buffer<Code>& scratch) const {
        if (form() == Form::kArray) return codes();
        scratch.clear();
        Code* end = scratch.extend(size());
        for_each([&](Code code) { *end++ = code; });
        return {scratch.data(), end};
    }

protected:
    bool on_heap() const { return bits_ && !(bits_ & 1); }
    SetNode* node() const { return reinterpret_cast<SetNode*>(bits_); }

    Word bits_ = 0;
};

class Set : public SetView {
public:
    Set() = default;
    explicit Set(SetView shared) : SetView(shared) {
        if (on_heap()) node()->owners.fetch_add(1, std::memory_order_relaxed);
    }
    Set(const Set& other) : Set(SetView(other)) {}
    Set(Set&& other) noexcept : SetView(std::exchange(other.bits_, 0)) {}
    Set& operator=(Set other) noexcept {
        std::swap(bits_, other.bits_);
        return *this;
    }
    ~Set() {
        if (on_heap()) release();
    }

    static Set from_sorted(std::span<const Code> codes, bool will_grow = false);
    static Set from_unsorted(std::span<Code> codes);  // which it may reorder
    static Set from_words(size_t first_word, std::span<const Word> words, size_t size);
    static Set from_chunks(std::span<Chunk> chunks);  // takes their sets

    bool is_shared() const { return on_heap() && node()->owners != 1; }
    void insert(Code code);
    void unite(SetView other) {
        if (empty())
            *this = Set(other);
        else if (bits_ != other.bits() && !other.empty())
            unite_distinct(other);
    }

private:
    static Set allocate(Form form, size_t size, size_t items);
    void release();
    void make_unshared();
    bool set_bit_in_place(Code code);
    void unite_distinct(SetView other);
    void unite_sorted(std::span<const Code> codes);
    bool widen_bitmap(size_t first_word, size_t end_word, size_t incoming);
    void unite_chunk(Code number, SetView members);
    void become_chunked();
};

struct Chunk {
    Code number;
    Set members;  // never empty, never chunked
};

Set intersect(SetView a, SetView b);
Set subtract(SetView a, SetView b);

// The first chunk whose number is at least `number`.
Chunk* find_chunk(std::span<Chunk> chunks, Code number);

inline std::span<Chunk> SetView::chunks() const {
    return {node()->items<Chunk>(), node()->length + size_t{1}};
}

template <class Visit>
void SetView::for_each(Visit&& visit) const {
    switch (form()) {
        case Form::kEmpty: return;
        case Form::kSingle: visit(only()); return;
        case Form::kArray:
            for (Code code : codes()) visit(code);
            return;
        case Form::kBitmap: {
            Code base = first_word() * 64;
            for (Word word : words()) {
                for (; word; word &= word - 1) visit(base + std::countr_zero(word));
                base += 64;
            }
            return;
        }
        case Form::kChunked:
            for (const Chunk& chunk : chunks()) chunk.members.for_each(visit);
    }
}

}  // namespace hornbeam
