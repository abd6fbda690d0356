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

// One of many values that are looked up together, and where its code goes.
struct Sought {
    Sought() = default;
    Sought(Word number, Code* into) : word(number), code(into) {}  // one that is not inline
    Sought(std::string_view bytes, Code* into) : word(hash_of(bytes)), text(bytes), code(into) {}

    Word word = 0;
    std::string_view text;  // a symbol, or the bytes of a record's words
    Code* code = nullptr;
};

// While workers share it, all but `symbol`, `record`, `word` and inline numbers need the `mutex`.
class Values {
public:
    std::string_view symbol(Code code) const { return symbols_[code]; }
    size_t symbol_count() const { return symbols_.size(); }
    Code find_symbol(std::string_view text) const { return symbols_.find(text, hash_of(text)); }
    Code encode_symbol(std::string_view text) { return intern(symbols_, text, hash_of(text)); }

    // A record is its constructor, then its fields: numbers as words, and the rest as codes. The
    // constructor is a symbol that ends in a letter for each field's type, as in `$Pair:ns`.
    std::span<const Word> record(Code code) const {
        std::string_view bytes = records_[code];
        return {reinterpret_cast<const Word*>(bytes.data()), bytes.size() / sizeof(Word)};
    }
    Code encode_record(std::span<const Word> words, bool add = true) {
        std::string_view bytes(reinterpret_cast<const char*>(words.data()), words.size_bytes());
        return add ? intern(records_, bytes, hash_of(bytes)) : records_.find(bytes, hash_of(bytes));
    }
    std::unordered_map<Code, Word> record_ordinals;  // of those asked for so far

    // A word below the inline limit is its own code; the others get the codes from there up.
    Code inline_limit() const { return inline_limit_; }
    bool is_inline(Word word) const { return word < inline_limit_; }
    Word word(Code code) const { return is_inline(code) ? code : words_[code - inline_limit_]; }
    size_t interned_words() const { return words_.size(); }
    Code find_word(Word word) const {
        if (is_inline(word)) return word;
        Code id = words_.find(word, mix(word));
        return id == kNoCode ? kNoCode : inline_limit_ + id;
    }
    Code encode_word(Word word) {
        return is_inline(word) ? word
                               : inline_limit_ + words_.insert(word, mix(word), std::identity{});
    }

    void prefetch_symbols(std::span<const Word> codes) const { prefetch(symbols_, codes); }
    void prefetch_records(std::span<const Word> codes) const { prefetch(records_, codes); }
    // Returns those that have no code, which it moves to the front. Workers may do this together.
    std::span<Sought> find_all(Type type, std::span<Sought> all) const;
    void encode_all(Type type, std::span<const Sought> all);

    // These two change the meaning of codes, which the caller must then mend.
    void set_inline_limit(Code limit) { inline_limit_ = limit; }
    void permute(bool symbols, std::span<const Code> new_of) {
        symbols ? symbols_.permute(new_of) : words_.permute(new_of);
    }
    bool has_records() const { return records_.size(); }

    std::mutex mutex;

private:
    static void prefetch(const Interner<Text>& table, std::span<const Word> codes) {
        for (Code code : codes) fetch_ahead(&table[code]);
        for (Code code : codes) fetch_ahead(std::string_view(table[code]).data());
    }
    Code intern(Interner<Text>& table, std::string_view bytes, Word hash) {
        return table.insert(bytes, hash,
                            [&](std::string_view) { return Text(bytes, long_texts_); });
    }

    Code inline_limit_ = Code{1} << 31;
    Interner<Word> words_;
    Interner<Text> symbols_, records_;
    std::pmr::monotonic_buffer_resource long_texts_{block_resource()};
};

}  // namespace hornbeam
