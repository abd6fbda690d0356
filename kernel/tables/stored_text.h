// The bytes of a symbol or a record, as the dictionaries hash and keep them.
#pragma once

#include <bit>
#include <memory_resource>
#include <stdexcept>
#include <string_view>

#include "sets/loops.h"
#include "support/buffer.h"

namespace hornbeam {

inline Word mix(Word word) {
    word = (word ^ word >> 32) * 0x9e3779b97f4a7c15;
    return (word ^ word >> 29) * 0xbf58476d1ce4e5b9;
}

inline Word hash_of(std::string_view text) {
    Word hash = mix(text.size()), word = 0;
    if (text.size() < sizeof word) {
        for (char byte : text) word = word << 8 | uint8_t(byte);
        return mix(hash ^ word);
    }
    // The last word may overlap the one before it.
    for (size_t at = 0, last = text.size() - sizeof word; at < text.size(); at += sizeof word) {
        std::memcpy(&word, text.data() + std::min(at, last), sizeof word);
        hash = mix(hash ^ word);
    }
    return hash;
}

// A short text lies in the dictionary's entry itself, which saves a cache miss on every use.
class Text {
public:
    static constexpr size_t kShort = 28;

    Text() = default;
    Text(std::string_view text, std::pmr::memory_resource& long_texts) : size_(text.size()) {
        if (size_ != text.size()) throw std::length_error("a symbol of more than 4 GB");
        char* into = bytes_;
        if (!is_short()) {
            into = static_cast<char*>(long_texts.allocate(size_, alignof(Word)));
            std::memcpy(bytes_, &into, sizeof into);
        }
        text.copy(into, size_);
    }

    operator std::string_view() const {
        const char* elsewhere;
        std::memcpy(&elsewhere, bytes_, sizeof elsewhere);
        return {is_short() ? bytes_ : elsewhere, size_};
    }
    bool operator==(std::string_view other) const { return std::string_view(*this) == other; }

private:
    bool is_short() const { return size_ <= kShort; }

    alignas(Word) char bytes_[kShort] = {};  // the text, or where it is
    uint32_t size_ = 0;
};

}  // namespace hornbeam
