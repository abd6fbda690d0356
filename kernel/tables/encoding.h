// Encodes a long column on all the workers, with codes that do not depend on their timing.
#pragma once

#include "support/workers.h"
#include "tables/values.h"

namespace hornbeam {

// `seek(i, sought)` appends what cell i needs, if anything. The workers look those up, a stretch at
// a time, and one of them then interns those that are new.
template <class Seek>
void encode_in_order(Values& values, Type type, size_t count, Workers& workers, Seek seek) {
    constexpr size_t kStretch = 1 << 17;
    size_t piece = workers.grain(1 << 11);
    std::vector<Buffer<Sought>> missing((std::min(count, kStretch) + piece - 1) / piece);
    for (size_t first = 0; first < count; first += kStretch, workers.tick()) {
        size_t size = std::min(kStretch, count - first);
        workers.for_ranges(size, piece, [&](unsigned, size_t begin, size_t end) {
            Buffer<Sought> sought = std::move(missing[begin / piece]);  // out of the shared lines
            for (size_t i = begin; i < end; ++i) seek(first + i, sought);
            sought.resize(values.find_all(type, sought).size());
            missing[begin / piece] = std::move(sought);
        });
        for (Buffer<Sought>& sought : missing) values.encode_all(type, sought), sought.clear();
    }
}

}  // namespace hornbeam
