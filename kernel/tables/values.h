// Tables hold 32-bit codes. These dictionaries turn numbers and symbols into dense codes and back.
#pragma once

#include <cmath>
#include <limits>
#include <mutex>
#include <unordered_map>

#include "tables/interner.h"

namespace hornbeam {

enum class Type { kNumber, kUnsigned, kFloat, kSymbol, kRecord };

constexpr bool is_numeric(Type type) { return type < Type::kSymbol; }

// There is one zero and one NaN, so equal floats have equal words.
inline Word word_of(double value) {
    return std::bit_cast<Word>(std::isnan(value) ? std::numeric_limits<double>::quiet_NaN()
                                                 : value + 0.0);
}

// Orders floats by value, with NaN last.
inline Word float_rank(Word word) { return word >> 63 ? ~word : word | Word{1} << 63; }

// A word whose unsigned order is that of the values. Symbols and records go by their codes.
inline Word rank_of(Word word, Type type) {
    constexpr Word kSignBit = Word{1} << 63;
    return type == Type::kFloat ? float_rank(word) : type == Type::kNumber ? word ^ kSignBit : word;
}

// The absolute value of a number. That of NaN is infinite.
inline double magnitude(Word word, Type type) {
    if (type != Type::kFloat) return type == Type::kNumber ? std::abs(double(int64_t(word))) : word;
    double value = std::bit_cast<double>(word);
    return std::isnan(value) ? std::numeric_limits<double>::infinity() : std::abs(value);
}

// While workers share it, they may read values by their codes, and call `find_all` and
// `encode_all`.
class Values {
public:
    std::string_view symbol(Code code) const { return symbols_[code]; }
    size_t symbol_count() const { return symbols_.size(); }
    Code find_symbol(std::string_view text) const { return symbols_.find({text, nullptr}); }
    Code encode_symbol(std::string_view text) { return intern(symbols_, text); }

    // A record is its constructor, then its fields: numbers as words, and the rest as codes. The
    // constructor is a symbol that ends in a letter for each field's type, as in `$Pair:ns`.
    std::span<const Word> record(Code code) const {
        std::string_view bytes = records_[code];
        return {reinterpret_cast<const Word*>(bytes.data()), bytes.size() / sizeof(Word)};
    }
    Code encode_record(std::span<const Word> words, bool add = true) {
        std::string_view bytes(reinterpret_cast<const char*>(words.data()), words.size_bytes());
        return add ? intern(records_, bytes) : records_.find({bytes, nullptr});
    }
    std::unordered_map<Code, Word> record_ordinals;  // of those asked for so far
    std::mutex ordinals_mutex;

    // A word below the inline limit is its own code; the others get the codes from there up.
    Code inline_limit() const { return inline_limit_; }
    bool is_inline(Word word) const { return word < inline_limit_; }
    Word word(Code code) const { return is_inline(code) ? code : words_[code - inline_limit_]; }
    size_t interned_words() const { return words_.size(); }
    Code find_word(Word word) const {
        if (is_inline(word)) return word;
        Code id = words_.find({word, nullptr});
        return id == kNoCode ? kNoCode : inline_limit_ + id;
    }
    Code encode_word(Word word) {
        return is_inline(word) ? word : inline_limit_ + intern(words_, word);
    }

    void prefetch_symbol(Code code) const { fetch_ahead(&symbols_[code]); }
    void prefetch_symbols(std::span<const Word> codes) const { prefetch(symbols_, codes); }
    void prefetch_records(std::span<const Word> codes) const { prefetch(records_, codes); }
    // Returns those that have no code, which it moves to the front.
    std::span<Sought> find_all(Type type, std::span<Sought> all) {
        return is_numeric(type) ? words_.find_all(all, inline_limit_) : texts(type).find_all(all);
    }
    void encode_all(Type type, std::span<const Sought> all) {
        is_numeric(type) ? words_.insert_all(all, inline_limit_) : texts(type).insert_all(all);
    }

    // These two change the meaning of codes, which the caller must then mend.
    void set_inline_limit(Code limit) { inline_limit_ = limit; }
    void permute(bool symbols, std::span<const Code> new_of, Workers& workers) {
        symbols ? symbols_.permute(new_of, workers) : words_.permute(new_of, workers);
    }
    bool has_records() const { return records_.size(); }

private:
    static void prefetch(const Interner<Text>& table, std::span<const Word> codes) {
        for (Code code : codes) fetch_ahead(&table[code]);
        for (Code code : codes) fetch_ahead(std::string_view(table[code]).data());
    }
    static Code intern(auto& table, auto value) {
        Code id;
        Sought sought(value, &id);
        if ((id = table.find(sought)) == kNoCode) table.insert_all({&sought, 1});
        return id;
    }
    Interner<Text>& texts(Type type) { return type == Type::kSymbol ? symbols_ : records_; }

    Code inline_limit_ = Code{1} << 31;
    Interner<Word> words_;
    Interner<Text> symbols_, records_;
};

}  // namespace hornbeam
