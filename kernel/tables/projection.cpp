#include "tables/projection.h"

namespace hornbeam {
namespace {

constexpr size_t kPairsAtOnce = size_t{1} << 23;
constexpr size_t kAhead = 8;

}  // namespace

void Projection::add_to(Index& index, Workers& workers) const {
    auto add = [&](Pairs pairs) { index.add(std::move(pairs), workers); };
    if (wanted_.value != relation_.layout.value) return list(std::ref(add), workers);
    add_whole_sets(index, workers);
    list(std::ref(add), workers, 1);
}

void Projection::list(const std::function<void(Pairs)>& take, Workers& workers,
                      size_t largest_set) const {
    uint32_t set_column = relation_.layout.value;
    bool splits_sets = wanted_.value == set_column || std::ranges::count(wanted_.keys, set_column);
    Offsets<> offsets(items(), workers, [&](size_t item) {
        size_t size = splits_sets ? set(item).size() : 1;
        return size <= largest_set ? size : 0;
    });
    for (size_t low = 0, high; low < offsets.total(); low = high) {
        high = offsets.boundary(low + workers.grain(kPairsAtOnce / 64) * 64);
        Pairs pairs;
        pairs.keys.extend((high - low) * wanted_.keys.size()), pairs.values.extend(high - low);
        offsets.for_ranges(
            low, high, workers, [&](unsigned, size_t begin, size_t end, size_t place) {
                Code *key = pairs.keys.data() + place * wanted_.keys.size(),
                     *value = &pairs.values[place];
                for (size_t item = begin; item < end; ++item) {
                    if (item + kAhead < end)
                        set(item + kAhead).prefetch(),
                            fetch_ahead(relation_.primary().keys().key(row(item + kAhead)));
                    auto write = [&, from = row(item)](Code member) {
                        for (uint32_t column : wanted_.keys)
                            *key++ = relation_.cell(from, member, column);
                        *value++ = relation_.cell_or_row(from, member, wanted_.value);
                    };
                    if (!splits_sets)
                        write(0);
                    else if (set(item).size() <= largest_set)
                        set(item).for_each(write);
                }
            });
        take(std::move(pairs));
    }
}

// A set of several members stays in one piece, which the two indexes can then share.
void Projection::add_whole_sets(Index& index, Workers& workers) const {
    auto is_whole = [&](size_t item) { return set(item).size() > 1; };
    Offsets<> offsets(items(), workers, is_whole);
    Buffer<Code> keys;
    Buffer<Word> sets;
    keys.extend(offsets.total() * wanted_.keys.size()), sets.extend(offsets.total());
    offsets.for_ranges(0, sets.size(), workers,
                       [&](unsigned, size_t begin, size_t end, size_t place) {
                           Code* key = keys.data() + place * wanted_.keys.size();
                           for (size_t item = begin; item < end; ++item) {
                               if (!is_whole(item)) continue;
                               for (uint32_t column : wanted_.keys)
                                   *key++ = relation_.cell(row(item), 0, column);
                               sets[place++] = set(item).bits();
                           }
                       });
    index.add(std::move(keys), sets, workers);
}

}  // namespace hornbeam
