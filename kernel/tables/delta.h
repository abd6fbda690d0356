// The tuples that are new in a relation, as what the rows of its primary index gained.
#pragma once

#include "sets/set.h"
#include "tables/key_table.h"

namespace hornbeam {

struct Gain {
    Row row;
    Set values;
};
using Delta = Buffer<Gain>;  // a row may occur more than once

void append_copies(Delta& to, const Delta& from, Workers& workers);
void append_moved(Delta& to, Delta& from, Workers& workers);  // leaves `from` empty
void clear(Delta& delta, Workers& workers);
// Unites the gains of each row, so that the rules visit it once.
void coalesce(Delta& delta, Workers& workers);

}  // namespace hornbeam
