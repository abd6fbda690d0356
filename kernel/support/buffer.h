// A growable array for the tables that can fill most of memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <memory>
#include <span>
#include <utility>

namespace hornbeam {

// GCC drops the calls to a function that does nothing but prefetch, unless something else is there.
inline void fetch_ahead(const void* address) {
    __builtin_prefetch(address);
    asm volatile("");
}

// Resizes a block from `old_bytes` to `new_bytes`; zero frees it. Large blocks are remapped, not
// copied, so growth never needs the old and the new block at once.
void* resize_block(void* block, size_t old_bytes, size_t new_bytes);
bool starts_clear(size_t bytes);  // says that a new block of this size is all zero

// T must survive a move by memcpy, and all-zero bytes must be its default value.
template <class T>
class Buffer {
public:
    Buffer() = default;
    explicit Buffer(size_t size) {
        // Untouched pages are cleared when first used, by whichever workers use them.
        starts_clear(size * sizeof(T)) ? void(extend(size)) : resize(size);
    }
    Buffer(Buffer&& other) noexcept { swap(other); }
    Buffer& operator=(Buffer other) noexcept {
        swap(other);
        return *this;
    }
    ~Buffer() {
        clear();
        if (data_) resize_block(data_, capacity_ * sizeof(T), 0);
    }

    size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    T* data() const { return data_; }
    T* begin() const { return data_; }
    T* end() const { return data_ + size_; }
    T& operator[](size_t i) const { return data_[i]; }

    // Adds `count` elements, which the caller must fill.
    T* extend(size_t count) {
        if (size_ + count > capacity_) reserve(std::max(size_ + count, 2 * capacity_));
        size_ += count;
        return end() - count;
    }
    void push_back(T value) { new (extend(1)) T(std::move(value)); }
    void append(std::span<const T> values) { std::ranges::copy(values, extend(values.size())); }
    void resize(size_t size) {
        if (size > size_) {
            size_t added = size - size_;
            std::memset(static_cast<void*>(extend(added)), 0, added * sizeof(T));
        }
        std::destroy(data_ + size, end());
        size_ = size;
    }
    void clear() { resize(0); }
    // Forgets the elements from `size` on, which were never filled or have been moved from.
    void cut(size_t size) { size_ = size; }

    void reserve(size_t capacity) {
        if (capacity <= capacity_) return;
        data_ = static_cast<T*>(resize_block(data_, capacity_ * sizeof(T), capacity * sizeof(T)));
        capacity_ = capacity;
    }
    void swap(Buffer& other) noexcept {
        std::swap(data_, other.data_);
        std::swap(size_, other.size_);
        std::swap(capacity_, other.capacity_);
    }

private:
    T* data_ = nullptr;
    size_t size_ = 0, capacity_ = 0;
};

}  // namespace hornbeam
