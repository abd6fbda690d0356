#include "tables/interner.h"

#include "support/bulk.h"

namespace hornbeam {
namespace {

constexpr size_t kGroup = 256;        // values whose cache misses overlap
constexpr size_t kPiece = 1 << 17;    // old slots that a worker moves at a time
constexpr Word kIdBits = 0xffffffff;  // of a slot; all are set while a worker is adding the value

template <class Value>
constexpr bool kIsText = std::is_same_v<Value, Text>;

// The part of the hash that a slot keeps.
template <class Value>
Word tag_of(const Sought& sought) {
    return (kIsText<Value> ? sought.word : mix(sought.word)) & ~kIdBits;
}

bool is_same(Word word, const Sought& sought) { return word == sought.word; }
bool is_same(const Text& text, const Sought& sought) { return text == sought.text; }

// Says whether the slot holds a finished value with this tag.
bool has_tag(Word slot, Word tag) { return (slot ^ tag) - 1 < kIdBits - 1; }

}  // namespace

template <class Value>
Interner<Value>::Interner()
    : slots_(4 * kFirstSegment), shift_(64 - std::countr_zero(slots_.size())) {
    segments_[std::bit_width(kFirstSegment)].extend(kFirstSegment);
}

template <class Value>
Code Interner<Value>::find(const Sought& sought) const {
    Word tag = tag_of<Value>(sought);
    for (size_t at = tag >> shift_; Word slot = load(at); at = after(at))
        if (has_tag(slot, tag) && is_same(entry(Code(slot) - 1), sought)) return Code(slot) - 1;
    return kNoCode;
}

// A search misses the cache at the slot, at the entry, and at a long text.
template <class Value>
void Interner<Value>::prefetch(std::span<const Sought> group) const {
    for (const Sought& sought : group) fetch_ahead(&slots_[tag_of<Value>(sought) >> shift_]);
    const Value* long_texts[kGroup];
    size_t count = 0;
    for (const Sought& sought : group) {
        Word tag = tag_of<Value>(sought), slot;
        for (size_t at = tag >> shift_; (slot = load(at)) && !has_tag(slot, tag);) at = after(at);
        if (!slot) continue;
        fetch_ahead(long_texts[count] = &entry(Code(slot) - 1));
        count += sought.text.size() > Text::kShort;
    }
    if constexpr (kIsText<Value>)
        for (size_t i = 0; i < count; ++i) {
            std::string_view text = *long_texts[i];
            fetch_ahead(text.data()), fetch_ahead(text.data() + text.size());
        }
}

template <class Value>
std::span<Sought> Interner<Value>::find_all(std::span<Sought> all, Code first_code) {
    if (all.empty()) return all;
    Access lock = access(0);
    size_t missing = 0;
    for (size_t begin = 0; begin < all.size(); begin += kGroup) {
        std::span<const Sought> group = all.subspan(begin, std::min(kGroup, all.size() - begin));
        prefetch(group);
        for (const Sought& sought : group) {
            Code id = find(sought);
            *sought.code = id == kNoCode ? kNoCode : first_code + id;
            if (id == kNoCode) all[missing++] = sought;
        }
    }
    return all.first(missing);
}

template <class Value>
void Interner<Value>::insert_all(std::span<const Sought> all, Code first_code) {
    for (size_t begin = 0; begin < all.size(); begin += kGroup)
        insert_group(all.subspan(begin, std::min(kGroup, all.size() - begin)), first_code);
}

// As in a KeyTable, a worker reserves slots, takes ids for them all at once, and fills them in.
// All that can fail comes first, since other workers wait for a reserved slot.
template <class Value>
void Interner<Value>::insert_group(std::span<const Sought> group, Code first_code) {
    size_t bytes = 0;
    for (const Sought& sought : group) bytes += Text::bytes_elsewhere(sought.text);
    Shelves::Loan shelf(long_texts_, bytes);
    Access lock = access(group.size());
    prefetch(group);

    std::pair<const Sought*, size_t> reserved[kGroup];
    const Sought* waiting[kGroup];
    size_t reserved_count = 0, waiting_count = 0, unused = group.size();
    auto settle = [&](const Sought& sought) {
        Word tag = tag_of<Value>(sought), mark = tag | kIdBits;
        for (size_t at = tag >> shift_;; at = after(at)) {
            Word slot = load(at);
            if (!slot && std::atomic_ref(slots_[at]).compare_exchange_strong(slot, mark))
                return void(reserved[reserved_count++] = {&sought, at});
            if (slot == mark) return void(waiting[waiting_count++] = &sought);
            if (has_tag(slot, tag) && is_same(entry(Code(slot) - 1), sought))
                return void(*sought.code = first_code + Code(slot) - 1);
        }
    };
    for (const Sought& sought : group) settle(sought);
    while (reserved_count || waiting_count) {
        if (!reserved_count) std::this_thread::yield();
        unused -= reserved_count;
        Code id = reserved_count ? size_.fetch_add(reserved_count, std::memory_order_relaxed) : 0;
        for (auto [sought, at] : std::span(reserved, std::exchange(reserved_count, 0))) {
            if constexpr (kIsText<Value>)
                entry(id) = Text(sought->text, shelf.next);
            else
                entry(id) = sought->word;
            *sought->code = first_code + id++;
            std::atomic_ref(slots_[at])
                .store(tag_of<Value>(*sought) | id, std::memory_order_release);
        }
        for (const Sought* sought : std::span(waiting, std::exchange(waiting_count, 0)))
            settle(*sought);
    }
    promised_.fetch_sub(unused, std::memory_order_relaxed);
}

// While the result is held, the slots stay in place and have room for the additions.
template <class Value>
auto Interner<Value>::access(size_t additions) -> Access {
    for (;;) {
        Access lock(growth_);
        while (pieces_left_.load(std::memory_order_acquire)) {
            size_t piece = next_piece_++;
            if (piece >= pieces_) {
                std::this_thread::yield();
                continue;
            }
            move_slots(piece);
            if (--pieces_left_ == 0) old_slots_ = {};
        }
        if (!additions || (promised_ += additions) <= capacity()) return lock;
        promised_ -= additions;
        size_t too_few = slots_.size();
        lock.unlock();
        std::lock_guard alone(growth_);
        if (slots_.size() == too_few) begin_growth();
    }
}

template <class Value>
void Interner<Value>::begin_growth() {
    size_t size = slots_.size();
    if (size >= size_t{1} << 31)
        throw std::length_error("more than a billion distinct symbols or numbers");
    if (Buffer<Value>& segment = segments_[std::bit_width(size / 2)]; segment.empty())
        segment.extend(size / 2);
    old_slots_ = std::exchange(slots_, Buffer<Word>(2 * size));
    --shift_;
    pieces_left_ = pieces_ = (size + kPiece - 1) / kPiece, next_piece_ = 0;
}

// A run of full slots from a to b moves to between 2a and 2b, so no two runs meet. A piece has the
// runs that follow its free slots.
template <class Value>
void Interner<Value>::move_slots(size_t piece) {
    size_t size = old_slots_.size();
    auto next_free = [&](size_t at) {
        while (old_slots_[at & (size - 1)]) ++at;
        return at;
    };
    size_t end = next_free(std::min(size, (piece + 1) * kPiece));
    for (size_t from = next_free(piece * kPiece); from < end;) {
        // Close up the full slots first, with no branch to mispredict.
        Word full[kGroup];
        size_t count = 0;
        for (size_t stop = std::min(end, from + kGroup); from < stop; ++from)
            count += (full[count] = old_slots_[from & (size - 1)]) != 0;
        for (Word slot : std::span(full, count)) {
            size_t at = slot >> shift_;
            while (slots_[at]) at = after(at);
            slots_[at] = slot;
        }
    }
}

template <class Value>
void Interner<Value>::permute(std::span<const Code> new_of, Workers& workers) {
    Workers::Uninterrupted whole(workers);
    Buffer<Value> moved;
    moved.extend(size());
    for_each_item(size(), workers, [&](Code id) { moved[new_of[id]] = entry(id); });
    for_each_item(size(), workers, [&](Code id) { entry(id) = moved[id]; });
    for_each_item(size() ? slots_.size() : 0, workers, [&](size_t at) {
        Word slot = slots_[at], is_full = slot != 0;
        slots_[at] = (slot & ~kIdBits) | (new_of[Code(slot) - is_full] + 1) * is_full;
    });
}

template class Interner<Word>;
template class Interner<Text>;

}  // namespace hornbeam
