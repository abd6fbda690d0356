#include "tables/search.h"

#include <bitset>

#include "support/bulk.h"

namespace hornbeam {
namespace {

// Lets through the rows whose code in one column of the key may be among those sought.
struct Sieve {
    static constexpr size_t kBits = 1 << 13;

    size_t position;  // in the primary index's key
    std::bitset<kBits> seen;
};

}  // namespace

std::vector<Set> search(const Relation& relation, const Layout& wanted, const Code* keys,
                        size_t count, Workers& workers, unsigned worker) {
    size_t width = wanted.keys.size();
    KeyTable sought(width);
    std::vector<Row> places(count);
    sought.insert(keys, count, places.data());

    std::vector<Sieve> sieves;
    Set members;  // sought in the set column, if that is part of the key
    for (size_t i = 0; i < width; ++i) {
        bool is_set_column = wanted.keys[i] == relation.layout.value;
        if (!is_set_column) sieves.push_back({relation.key_position(wanted.keys[i]), {}});
        for (const Code* code = keys + i; code < keys + count * width; code += width)
            is_set_column ? members.insert(*code)
                          : void(sieves.back().seen[*code % Sieve::kBits] = 1);
    }

    const Index& primary = relation.primary();
    std::vector<Set> found(sought.rows());
    std::vector<Code> key(width);
    auto add = [&](Row row, Code member) {
        for (size_t i = 0; i < width; ++i) key[i] = relation.cell(row, member, wanted.keys[i]);
        Row place = sought.find(key.data());
        if (place == kNoRow) return;
        if (wanted.value == relation.layout.value) return found[place].unite(primary.set(row));
        found[place].insert(relation.cell_or_row(row, member, wanted.value));
    };
    for (Row row = 0, rows = primary.rows(); row < rows; ++row) {
        if (row % kCheapItems == 0) workers.tick(worker);
        const Code* own = primary.keys().key(row);
        auto passes = [&](const Sieve& sieve) {
            return sieve.seen[own[sieve.position] % Sieve::kBits];
        };
        if (!std::ranges::all_of(sieves, passes)) continue;
        if (members.empty())
            add(row, 0);
        else if (members.size() > 1)
            intersect(primary.set(row), members).for_each([&](Code member) { add(row, member); });
        else if (primary.set(row).bits() == members.bits() ||
                 (primary.set(row).size() > 1 && primary.set(row).contains(members.only())))
            add(row, members.only());
    }
    std::vector<Set> sets;
    for (Row place : places) sets.push_back(found[place]);
    return sets;
}

}  // namespace hornbeam
