// The memory of sets. A set is often made by one worker and freed by another, for which malloc
// takes a lock each time. Here each thread keeps free blocks of its own, and trades them in bulk.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <new>

namespace hornbeam::pool {

// AddressSanitizer sees the bounds of malloc's blocks only.
#ifdef __SANITIZE_ADDRESS__
constexpr size_t kLargest = 0;
#else
constexpr size_t kLargest = 2048;
#endif

// Blocks come in every multiple of 8 bytes up to 128, and then in eight sizes to a doubling.
constexpr size_t class_of(size_t bytes) {
    size_t coarseness = std::bit_width((bytes - 1) / 128);
    return 8 * coarseness + ((bytes - 1) / 8 >> coarseness);
}
constexpr size_t bytes_of(size_t size_class) {
    return size_class < 16 ? 8 * (size_class + 1) : (size_class % 8 + 9) << (size_class / 8 + 2);
}
// How much of a block may be used, if it was asked for with this size.
constexpr size_t room_in(size_t bytes) {
    return bytes <= kLargest ? bytes_of(class_of(bytes)) : bytes;
}

struct Block {
    Block* next;
};

// One thread's free blocks of one size.
struct Stock {
    Block* first;
    uint32_t count, limit;
};

inline constinit thread_local Stock stocks[class_of(2048) + 1] = {};

void refill(size_t size_class);
void relieve(size_t size_class);
// For an idle thread: has the system clear the memory that the others will want next.
void prepare();
// Returns large stretches of free memory to the system.
void trim();

inline void* allocate(size_t bytes) {
    if (bytes > kLargest) return ::operator new(bytes);
    Stock& stock = stocks[class_of(bytes)];
    if (!stock.first) refill(class_of(bytes));
    Block* block = stock.first;
    stock.first = block->next, --stock.count;
    __builtin_prefetch(stock.first, 1);
    return block;
}

inline void free(void* block, size_t bytes) {
    if (bytes > kLargest) return ::operator delete(block);
    Stock& stock = stocks[class_of(bytes)];
    stock.first = new (block) Block{stock.first};
    if (++stock.count > stock.limit) relieve(class_of(bytes));
}

}  // namespace hornbeam::pool
