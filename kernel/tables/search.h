// Answers a few lookups without their index, by one pass over the relation.
#pragma once

#include "tables/relation.h"

namespace hornbeam {

// Returns for each of `count` keys the set that an index with the `wanted` layout would have.
std::vector<Set> search(const Relation& relation, const Layout& wanted, const Code* keys,
                        size_t count, Workers& workers, unsigned worker);

}  // namespace hornbeam
