// Encodes a long column on all the workers.
#pragma once

#include "support/workers.h"
#include "tables/values.h"

namespace hornbeam {

// `seek(i, sought)` appends what cell i needs, if anything.
template <class Seek>
void encode_column(Values& values, Type type, size_t count, Workers& workers, Seek seek) {
    workers.for_ranges(count, 1 << 11, [&](unsigned, size_t begin, size_t end) {
        Buffer<Sought> sought;
        for (size_t i = begin; i < end; ++i) seek(i, sought);
        values.encode_all(type, sought);
    });
}

}  // namespace hornbeam
