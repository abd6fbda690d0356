// Blocks of one size are cut from a slab, which knows those of them that no thread holds. A slab
// that is partly free is offered for its size again, and one that is all free for any size.
#include "support/pool.h"

#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <utility>
#include <vector>

namespace hornbeam::pool {
namespace {

constexpr size_t kSlabBytes = 1 << 15, kSegmentBytes = 1 << 21;
constexpr size_t kSlabsInSegment = kSegmentBytes / kSlabBytes;
constexpr size_t kClasses = std::size(stocks);

// The header, at the start of its memory. All zero means that the slab has no size.
struct alignas(64) Slab {
    struct Free {
        uint16_t first, count;  // the first is an offset from the slab
    };
    std::atomic<Free> free;
    // These change under the depot's lock, and the first two only while no block is in use.
    uint32_t size_class, capacity;
    bool is_offered;
    Slab *previous, *next;

    static Slab& of(Block* block) {
        return *reinterpret_cast<Slab*>(reinterpret_cast<uintptr_t>(block) & -kSlabBytes);
    }
    char* bytes() { return reinterpret_cast<char*>(this); }
    Block* at(size_t offset) {
        return offset ? reinterpret_cast<Block*>(bytes() + offset) : nullptr;
    }
};

constexpr uint32_t capacity_of(size_t size_class) {
    return (kSlabBytes - sizeof(Slab)) / bytes_of(size_class);
}

// Slabs are never unmapped, so a thread may ask about one that another has emptied meanwhile.
class Depot {
public:
    static Depot& get() {
        static Depot* depot = [] {
            pthread_atfork([] { get().mutex_.lock(); }, [] { get().mutex_.unlock(); },
                           [] { get().mutex_.unlock(); });
            return new Depot;
        }();
        return *depot;
    }

    void fill(Stock& stock, size_t size_class) {
        std::unique_lock lock(mutex_);
        if (Slab* slab = offered_[size_class]) {
            withdraw(*slab);
            Slab::Free free = slab->free.exchange({}, std::memory_order_acquire);
            stock.first = slab->at(free.first), stock.count = free.count;
            return;
        }
        if (empty_.empty()) add_segment();
        Slab& slab = *empty_.back();
        empty_.pop_back();
        kept_ = std::min(kept_, empty_.size());
        slab.size_class = size_class, slab.capacity = stock.count = capacity_of(size_class);
        lock.unlock();
        for (size_t i = stock.count; i-- > 0;)
            stock.first = new (slab.at(sizeof(Slab) + i * bytes_of(size_class))) Block{stock.first};
    }

    void reconsider(Slab& slab) {
        std::lock_guard lock(mutex_);
        size_t count = slab.free.load(std::memory_order_acquire).count;
        if (count == 0) return;
        if (count == slab.capacity) {
            if (slab.is_offered) withdraw(slab);
            slab.free.store({}, std::memory_order_relaxed);
            empty_.push_back(&slab);
        } else if (!slab.is_offered) {
            slab.is_offered = true, slab.previous = nullptr;
            if ((slab.next = std::exchange(offered_[slab.size_class], &slab)))
                slab.next->previous = &slab;
        }
    }

    void prepare() {
        if (!is_short_.load(std::memory_order_relaxed) || !is_short_.exchange(false)) return;
        std::unique_lock lock(mutex_);
        char* segment = take_segment();
        lock.unlock();
        for (size_t page = 0; page < kSegmentBytes; page += 4096) segment[page] = 0;
        lock.lock();
        prepared_.push_back(segment);
    }

    void trim() {
        std::lock_guard lock(mutex_);
        if (empty_.size() < kept_ + 4 * kSlabsInSegment) return;
        std::ranges::sort(empty_);
        kept_ = 0;
        for (size_t i = 0; i < empty_.size();) {
            char* start = empty_[i]->bytes();
            size_t last = i + kSlabsInSegment - 1;
            if (reinterpret_cast<uintptr_t>(start) % kSegmentBytes || last >= empty_.size() ||
                empty_[last]->bytes() != start + kSegmentBytes - kSlabBytes) {
                empty_[kept_++] = empty_[i++];
                continue;
            }
            madvise(start, kSegmentBytes, MADV_DONTNEED);
            unused_.push_back(start), i = last + 1;
        }
        empty_.resize(kept_);
    }

private:
    void withdraw(Slab& slab) {
        (slab.previous ? slab.previous->next : offered_[slab.size_class]) = slab.next;
        if (slab.next) slab.next->previous = slab.previous;
        slab.is_offered = false;
    }

    void add_segment() {
        char* segment = prepared_.empty() ? take_segment() : prepared_.back();
        if (!prepared_.empty()) prepared_.pop_back();
        for (size_t i = kSlabsInSegment; i-- > 0;)
            empty_.push_back(reinterpret_cast<Slab*>(segment + i * kSlabBytes));
        is_short_ = segments_ > 2 && prepared_.empty();
    }

    char* take_segment() {
        if (!unused_.empty()) {
            char* segment = unused_.back();
            return unused_.pop_back(), segment;
        }
        // Freeing must not fail, so the lists get their room now.
        size_t room = std::bit_ceil(segments_ + 1);
        empty_.reserve(room * kSlabsInSegment), unused_.reserve(room), prepared_.reserve(room);
        char* segment = map_segment();
        return ++segments_, segment;
    }

    char* map_segment() const {
        void* mapped = mmap(nullptr, 2 * kSegmentBytes, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (mapped == MAP_FAILED) throw std::bad_alloc();
        size_t before = kSegmentBytes - reinterpret_cast<uintptr_t>(mapped) % kSegmentBytes;
        char* segment = static_cast<char*>(mapped) + before;
        munmap(mapped, before);
        if (before < kSegmentBytes) munmap(segment + kSegmentBytes, kSegmentBytes - before);
#ifdef MADV_HUGEPAGE
        // A small run should not pay for whole huge pages.
        if (segments_ > 1) madvise(segment, kSegmentBytes, MADV_HUGEPAGE);
#endif
        return segment;
    }

    std::mutex mutex_;
    Slab* offered_[kClasses] = {};
    std::vector<Slab*> empty_;
    std::vector<char*> unused_;           // segments that hold no memory
    std::vector<char*> prepared_;         // segments whose pages are present already
    std::atomic<bool> is_short_ = false;  // of those, while the pool grows
    size_t segments_ = 0;
    size_t kept_ = 0;  // empty slabs that the last trim could do nothing about
};

// Gives blocks back to their slabs, with one atomic change for each run from the same slab.
void give_back(size_t size_class, size_t keep) {
    Stock& stock = stocks[size_class];
    size_t capacity = capacity_of(size_class), worth_offering = capacity / 8;
    while (stock.count > keep) {
        Block *first = stock.first, *last = first;
        Slab& slab = Slab::of(first);
        size_t count = 1;
        for (; last->next && &Slab::of(last->next) == &slab; last = last->next) ++count;
        stock.first = last->next, stock.count -= count;
        uint16_t offset = reinterpret_cast<char*>(first) - slab.bytes();
        Slab::Free old = slab.free.load(std::memory_order_relaxed);
        do {
            last->next = slab.at(old.first);
        } while (!slab.free.compare_exchange_weak(old, {offset, uint16_t(old.count + count)},
                                                  std::memory_order_release));
        if ((old.count < worth_offering && old.count + count >= worth_offering) ||
            old.count + count == capacity)
            Depot::get().reconsider(slab);
    }
}

// A thread's first use of a size comes here, since its limit is then still 0.
void open_stock(size_t size_class) {
    static thread_local struct Closer {
        ~Closer() {
            for (size_t each = 0; each < kClasses; ++each) give_back(each, 0);
        }
    } closer;
    stocks[size_class].limit = 2 * capacity_of(size_class);
}

}  // namespace

void refill(size_t size_class) {
    open_stock(size_class);
    Depot::get().fill(stocks[size_class], size_class);
}

void relieve(size_t size_class) {
    open_stock(size_class);
    give_back(size_class, capacity_of(size_class));
}

void prepare() try { Depot::get().prepare(); } catch (const std::bad_alloc&) {
    // Whoever really needs the memory will say so.
}

void trim() { Depot::get().trim(); }

}  // namespace hornbeam::pool
