// The bytes of a symbol or a record, as the dictionaries hash and keep them.
#pragma once

#include <bit>
#include <mutex>
#include <stdexcept>
#include <string_view>
#include <vector>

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
    // What the text takes of a shelf. That keeps the words of a record aligned.
    static size_t bytes_elsewhere(std::string_view text) {
        if (text.size() >> 32) throw std::length_error("a symbol of more than 4 GB");
        return text.size() <= kShort ? 0 : (text.size() + sizeof(Word) - 1) & -sizeof(Word);
    }
    Text(std::string_view text, char*& shelf) : size_(text.size()) {
        char* into = bytes_;
        if (!is_short()) {
            into = std::exchange(shelf, shelf + bytes_elsewhere(text));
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

// The memory of long texts. A worker borrows a shelf for a batch, and fills it without a lock.
class Shelves {
public:
    struct Shelf {
        char *next = nullptr, *end = nullptr;
    };
    class Loan : public Shelf {
    public:
        Loan(Shelves& owner, size_t bytes) : owner_(owner) {
            if (bytes) Shelf::operator=(owner.take(bytes));
        }
        ~Loan() {
            if (!next) return;
            std::lock_guard lock(owner_.mutex_);
            owner_.idle_.push_back(*this);
        }

    private:
        Shelves& owner_;
    };

private:
    Shelf take(size_t bytes) {
        std::lock_guard lock(mutex_);
        if (!idle_.empty()) {
            Shelf shelf = idle_.back();
            idle_.pop_back();
            if (size_t(shelf.end - shelf.next) >= bytes) return shelf;
        }
        idle_.reserve(blocks_.size() + 1);  // so that a return cannot fail
        size_t size = std::max(2 * bytes, size_t{1024} << std::min<size_t>(blocks_.size(), 15));
        char* block = blocks_.emplace_back().extend(size);
        return {block, block + size};
    }

    std::mutex mutex_;
    std::vector<Buffer<char>> blocks_;
    std::vector<Shelf> idle_;
};

}  // namespace hornbeam
