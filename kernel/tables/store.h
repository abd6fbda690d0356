// All the data of one run, and the measurements that Python plans by.
#pragma once

#include <string>

#include "tables/host_results.h"
#include "tables/relation.h"

namespace hornbeam {

using Sort =
    std::vector<std::pair<Relation*, uint32_t>>;  // columns that hold the same kind of value

struct Store {
    Store() = default;
    ~Store();

    Values values;
    Word clock = 0;  // orders the tuples of a history
    std::map<std::string, std::shared_ptr<Relation>> relations;
    std::map<std::pair<std::string, size_t>, HostResults> host_results;  // by name and arity

    Relation& operator[](const std::string& name) { return *relations.at(name); }

    // Of the pending numbers: how many there are, and the largest that is its own code.
    std::pair<size_t, Code> pending_numbers(Workers& workers);
    // Gives the pending numbers new codes under another inline limit.
    void renumber_pending(Code inline_limit, Workers& workers);
    // Renumbers the symbols, or the interned numbers, by the rows that the columns of a sort share.
    void cluster_pending(const std::vector<Sort>& sorts, bool symbols, Workers& workers);
};

// The codes that occur in a column.
Set column_codes(const Relation& relation, uint32_t column, Workers& workers);

// About how many combinations of codes occur in the columns, which are in ascending order.
size_t count_distinct(const Relation& relation, const Columns& columns, Workers& workers);

// The exact number of combinations of tuples that agree in the given columns.
double join_size(const std::vector<std::pair<Relation*, uint32_t>>& columns, Workers& workers);

}  // namespace hornbeam
