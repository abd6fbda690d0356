#include "support/buffer.h"

#include <cstdlib>
#include <new>

// AddressSanitizer sees the bounds of malloc's blocks only.
#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
#include <sys/mman.h>
#define HORNBEAM_MAP_LARGE_BLOCKS
#endif

namespace hornbeam {
namespace {

void* resize_heap_block(void* block, size_t bytes) {
    if (bytes == 0) {
        std::free(block);
        return nullptr;
    }
    if (void* moved = std::realloc(block, bytes)) return moved;
    throw std::bad_alloc();
}

}  // namespace

#ifdef HORNBEAM_MAP_LARGE_BLOCKS
constexpr size_t kHugePage = size_t{2} << 20;

bool starts_clear(size_t bytes) { return bytes >= kHugePage; }

void* resize_block(void* block, size_t old_bytes, size_t new_bytes) {
    auto mapped = [](size_t bytes) { return (bytes + kHugePage - 1) / kHugePage * kHugePage; };
    bool was_mapped = old_bytes >= kHugePage;
    if (!was_mapped && new_bytes < kHugePage) return resize_heap_block(block, new_bytes);
    if (new_bytes == 0) {
        munmap(block, mapped(old_bytes));
        return nullptr;
    }
    void* moved = was_mapped ? mremap(block, mapped(old_bytes), mapped(new_bytes), MREMAP_MAYMOVE)
                             : mmap(nullptr, mapped(new_bytes), PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (moved == MAP_FAILED) throw std::bad_alloc();
    // Hash tables are read at random, so huge pages save a TLB miss on most probes.
    madvise(moved, mapped(new_bytes), MADV_HUGEPAGE);
    if (!was_mapped && block) {
        std::memcpy(moved, block, old_bytes);
        std::free(block);
    }
    return moved;
}
#else
bool starts_clear(size_t) { return false; }

void* resize_block(void* block, size_t, size_t new_bytes) {
    return resize_heap_block(block, new_bytes);
}
#endif

}  // namespace hornbeam
