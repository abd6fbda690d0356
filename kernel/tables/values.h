// Tables hold 32-bit codes. These dictionaries turn numbers and symbols into dense codes and back.
#pragma once

#include <bit>
#include <cmath>
#include <limits>
#include <memory>
#include <memory_resource>
#include <mutex>
#include <stdexcept>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "sets/loops.h"
#include "support/buffer.h"

namespace hornbeam {

enum class Type { kNumber, kUnsigned, kFloat, kSymbol, kRecord };

constexpr bool is_numeric(Type type) { return type < Type::kSymbol; }

constexpr Code kNoCode = ~Code{0};  // the code of no value, and so a member of no set

inline Word mix(Word word) {
    word = (word ^ word >> 32) * 0x9e3779b97f4a7c15;
    return (word ^ word >> 29) * 0xbf58476d1ce4e5b9;
}
inline Word hash_of(Word word) { return mix(word); }
inline Word hash_of(std::string_view text) { return std::hash<std::string_view>{}(text); }

// There is one zero and one NaN, so equal floats have equal words.
inline Word word_of(double value) {
    return std::bit_cast<Word>(std::isnan(value) ? std::numeric_limits<double>::quiet_NaN()
                                                 : value + 0.0);
}

// Orders floats by value, with NaN last.
inline Word float_rank(Word word) { return word >> 63 ? ~word : word | Word{1} << 63; }

// Numbers distinct values 0, 1, 2… Entries never move, so reading one needs no lock.
template <class Value>
class Interner {
public:
    size_t size() const { return size_; }
    Value operator[](Code id) const { return entry(id); }
    void prefetch(Word hash) const { __builtin_prefetch(&slots_[hash >> shift_]); }
    // The value that probably has this hash, without the cost of comparing it.
    Value likely(Word hash) const {
        for (size_t i = hash >> shift_; slots_[i]; i = (i + 1) & (slots_.size() - 1))
            if (slots_[i] >> 32 == hash >> 32) return entry(Code(slots_[i]) - 1);
        return {};
    }
    Code find(Value value, Word hash) const { return Code(*probe(value, hash)) - 1; }

    // The second step, once the slot has arrived: fetches the entry that a probe will compare.
    void prefetch_entry(Word hash) const {
        if (Word slot = slots_[hash >> shift_]) __builtin_prefetch(&entry(Code(slot) - 1));
    }
    void permute(std::span<const Code> new_of) {
        std::vector<Value> old(size_);
        for (Code id = 0; id < size_; ++id) old[id] = entry(id);
        for (Code id = 0; id < size_; ++id) entry(new_of[id]) = old[id];
        for (Word& slot : slots_)
            if (slot) slot = slot >> 32 << 32 | (new_of[Code(slot) - 1] + 1);
    }

    // `keep` makes the copy of a new value that the table holds on to.
    template <class Keep>
    Code insert(Value value, Word hash, Keep keep) {
        Word* slot = probe(value, hash);
        if (*slot) return Code(*slot) - 1;
        if (size_ >= kMaxSize)
            throw std::length_error("more than 2^30 distinct symbols or numbers");
        Code id = size_++;
        if (std::has_single_bit(id + kFirstSegment))
            segments_[std::bit_width(id + kFirstSegment)].reset(new Value[id + kFirstSegment]);
        entry(id) = keep(value);
        *slot = hash >> 32 << 32 | (id + 1);
        if (2 * size_ > slots_.size()) grow();
        return id;
    }

private:
    static constexpr size_t kFirstSegment = 64, kMaxSize = size_t{1} << 30;

    Value& entry(Code id) const {
        size_t place = id + kFirstSegment;
        return segments_[std::bit_width(place)][place - std::bit_floor(place)];
    }
    Word* probe(Value value, Word hash) const {
        for (size_t i = hash >> shift_;; i = (i + 1) & (slots_.size() - 1)) {
            Word slot = slots_[i];
            if (!slot || (slot >> 32 == hash >> 32 && entry(Code(slot) - 1) == value))
                return &slots_[i];
        }
    }
    void grow() {
        Buffer<Word> old = std::exchange(slots_, Buffer<Word>(2 * slots_.size()));
        --shift_;
        for (Word slot : old) {
            if (!slot) continue;
            size_t i = slot >> shift_;
            while (slots_[i]) i = (i + 1) & (slots_.size() - 1);
            slots_[i] = slot;
        }
    }

    std::unique_ptr<Value[]> segments_[33];  // each twice the size of the last
    Buffer<Word> slots_{64};                 // the top half of the hash, then id + 1
    int shift_ = 58;
    size_t size_ = 0;
};

// While workers share it, all but `symbol`, `record`, `word` and inline numbers need the `mutex`.
class Values {
public:
    std::string_view symbol(Code code) const { return symbols_[code]; }
    size_t symbol_count() const { return symbols_.size(); }
    void prefetch_symbol(Word hash) const { symbols_.prefetch(hash); }
    void prefetch_symbol_entry(Word hash) const { symbols_.prefetch_entry(hash); }
    // The third step: fetches the text that interning will compare.
    void prefetch_text(Word hash) const { __builtin_prefetch(symbols_.likely(hash).data()); }
    Code find_symbol(std::string_view text) const { return symbols_.find(text, hash_of(text)); }
    Code find_symbol(std::string_view text, Word hash) const { return symbols_.find(text, hash); }
    Code encode_symbol(std::string_view text) { return encode_symbol(text, hash_of(text)); }
    Code encode_symbol(std::string_view text, Word hash) { return intern(symbols_, text, hash); }

    // A record is its constructor, then its fields: numbers as words, and the rest as codes. The
    // constructor is a symbol that ends in a letter for each field's type, as in `$Pair:ns`.
    std::span<const Word> record(Code code) const {
        return {reinterpret_cast<const Word*>(records_[code].data()),
                records_[code].size() / sizeof(Word)};
    }
    Code encode_record(std::span<const Word> words, bool add = true) {
        std::string_view bytes(reinterpret_cast<const char*>(words.data()), words.size_bytes());
        return add ? intern(records_, bytes, hash_of(bytes), alignof(Word))
                   : records_.find(bytes, hash_of(bytes));
    }
    // For a symbol's text, or the bytes of a record's words.
    void prefetch(Type type, Word hash) const {
        (type == Type::kSymbol ? symbols_ : records_).prefetch(hash);
    }
    Code encode(Type type, std::string_view bytes, Word hash) {
        return type == Type::kSymbol ? intern(symbols_, bytes, hash)
                                     : intern(records_, bytes, hash, alignof(Word));
    }
    std::unordered_map<Code, Word> record_ordinals;  // of those asked for so far

    // A word below the inline limit is its own code; the others get the codes from there up.
    Code inline_limit() const { return inline_limit_; }
    bool is_inline(Word word) const { return word < inline_limit_; }
    Word word(Code code) const { return is_inline(code) ? code : words_[code - inline_limit_]; }
    size_t interned_words() const { return words_.size(); }
    void prefetch_word(Word word) const { words_.prefetch(mix(word)); }
    void prefetch_word_entry(Word word) const { words_.prefetch_entry(mix(word)); }
    Code find_word(Word word) const {
        if (is_inline(word)) return word;
        Code id = words_.find(word, mix(word));
        return id == kNoCode ? kNoCode : inline_limit_ + id;
    }
    Code encode_word(Word word) {
        return is_inline(word) ? word
                               : inline_limit_ + words_.insert(word, mix(word), std::identity{});
    }
    // These two change the meaning of codes, which the caller must then mend.
    void set_inline_limit(Code limit) { inline_limit_ = limit; }
    void permute(bool symbols, std::span<const Code> new_of) {
        symbols ? symbols_.permute(new_of) : words_.permute(new_of);
    }
    bool has_records() const { return records_.size(); }

    std::mutex mutex;

private:
    Code intern(Interner<std::string_view>& table, std::string_view bytes, Word hash,
                size_t alignment = 1) {
        return table.insert(bytes, hash, [&](std::string_view) {
            char* copy =
                static_cast<char*>(text_.allocate(std::max<size_t>(bytes.size(), 1), alignment));
            return std::string_view(copy, bytes.copy(copy, bytes.size()));
        });
    }

    Code inline_limit_ = Code{1} << 31;
    Interner<Word> words_;
    Interner<std::string_view> symbols_, records_;
    std::pmr::monotonic_buffer_resource text_;
};

}  // namespace hornbeam
