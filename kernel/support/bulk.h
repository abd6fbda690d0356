// Passes over long buffers, on all the workers.
#pragma once

#include <numeric>

#include "support/buffer.h"
#include "support/workers.h"

namespace hornbeam {

constexpr size_t kCheapItems = 1 << 12;  // that a worker takes at a time

void for_each_item(size_t count, Workers& workers, auto visit) {
    workers.for_ranges(count, kCheapItems, [&](unsigned, size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) visit(i);
    });
}

// Adds `count` elements, which `fill(first, begin, end)` constructs a stretch at a time.
template <class T, class Fill>
void extend(Buffer<T>& buffer, size_t count, size_t piece, Workers& workers, Fill fill) {
    Workers::Uninterrupted whole(workers);
    T* first = buffer.extend(count);
    workers.for_ranges(count, piece,
                       [&](unsigned, size_t begin, size_t end) { fill(first, begin, end); });
}

// Adds default values, up to `size`.
template <class T>
void grow(Buffer<T>& buffer, size_t size, Workers& workers) {
    extend(buffer, size - buffer.size(), (1 << 16) / sizeof(T), workers,
           [](T* first, size_t begin, size_t end) {
               if (end > begin)
                   std::memset(static_cast<void*>(first + begin), 0, (end - begin) * sizeof(T));
           });
}

// Calls `visit(items)` on batches of items that write to `targets[item]`. All the items of one
// target go to one worker, which picks its own out of them all.
void for_each_by_owner(std::span<const uint32_t> targets, Workers& workers, auto visit) {
    constexpr size_t kBatch = 256;
    size_t parts = targets.size() < workers.grain(2 * kBatch) ? 1 : workers.count();
    workers.for_each_part(parts, [&](unsigned worker, size_t part) {
        for (size_t first = 0; first < targets.size(); first += kBatch, workers.tick(worker)) {
            size_t own[kBatch], size = 0;
            for (size_t i = first; i < std::min(targets.size(), first + kBatch); ++i)
                own[size] = i, size += (uint8_t(targets[i] / 64 * 157) * parts >> 8) == part;
            visit(std::span<const size_t>(own, size));
        }
    });
}

// Finds where the output of each item starts, so that workers can write it side by side.
template <size_t kUnit = 16>  // items that share an entry, and are written together
class Offsets {
public:
    Offsets(size_t items, Workers& workers, auto size_of) : items_(items) {
        starts_.extend((items + kUnit - 1) / kUnit + 1)[0] = 0;
        workers.for_ranges(
            starts_.size() - 1, kCheapItems / kUnit, [&](unsigned, size_t begin, size_t end) {
                for (size_t unit = begin; unit < end; ++unit) {
                    size_t size = 0;
                    for (size_t i = unit * kUnit; i < std::min(items, (unit + 1) * kUnit); ++i)
                        size += size_of(i);
                    starts_[unit + 1] = size;
                }
            });
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    }

    size_t total() const { return starts_.end()[-1]; }
    // The first place, from `place` on, at which the output can be cut.
    size_t boundary(size_t place) const { return starts_[unit_from(std::min(place, total()))]; }

    // Calls `write(worker, begin, end, place)` for the items whose output lies between two
    // boundaries. The place of item `begin` counts from `low`.
    void for_ranges(size_t low, size_t high, Workers& workers, auto write) const {
        workers.for_ranges(high - low, kCheapItems, [&](unsigned worker, size_t from, size_t to) {
            size_t first = unit_from(low + from), last = unit_from(low + to);
            if (first < last)
                write(worker, first * kUnit, std::min(items_, last * kUnit), starts_[first] - low);
        });
    }

private:
    size_t unit_from(size_t place) const {
        return std::ranges::lower_bound(starts_, place) - starts_.begin();
    }

    size_t items_;
    Buffer<size_t> starts_;
};

}  // namespace hornbeam
