// Gives values that occur together neighbouring codes, so that their sets are short bitmaps.
#include <numeric>

#include "tables/store.h"

namespace hornbeam {
namespace {

// The part of one dictionary whose codes are ours to choose.
struct Codes {
    Code first;
    size_t count;
    bool has(Code code) const { return code >= first; }
};

// Calls `visit(id, id)` for the values that a row has in two columns that are listed together.
template <class Visit>
void for_each_link(const Sort& columns, Codes codes, Workers& workers, Visit visit) {
    for (size_t i = 1; i < columns.size(); ++i, workers.tick()) {
        auto [relation, column] = columns[i];
        if (columns[i - 1].first != relation) continue;
        for (size_t row = 0; row < relation->pending.values.size(); ++row) {
            Code a = relation->pending_cell(row, columns[i - 1].second),
                 b = relation->pending_cell(row, column);
            if (codes.has(a) && codes.has(b)) visit(a - codes.first, b - codes.first);
        }
    }
}

// Gives each value the least of those that rows of any sorts connect it to, as all that belongs to
// one function is. Values of different islands hardly ever meet in a set.
std::vector<Code> islands_of(const Sort& columns, Codes codes, Workers& workers) {
    std::vector<Code> parents(codes.count);
    std::iota(parents.begin(), parents.end(), 0);
    auto root = [&](Code id) {
        while (parents[id] != id) id = parents[id] = parents[parents[id]];
        return id;
    };
    for_each_link(columns, codes, workers, [&](Code a, Code b) {
        a = root(a), b = root(b);
        parents[std::max(a, b)] = std::min(a, b);
    });
    for (Code& parent : parents) parent = parents[parent];
    return parents;
}

// Lists the values of a sort, each followed by those that share a row with it, breadth first.
void append_in_order(const Sort& sort, Codes codes, std::vector<bool>& is_listed,
                     std::vector<Code>& order, Workers& workers) {
    std::vector<size_t> starts(codes.count + 1);
    for_each_link(sort, codes, workers, [&](Code a, Code b) { ++starts[a], ++starts[b]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Code> neighbours(starts.back());
    for_each_link(sort, codes, workers, [&](Code a, Code b) {
        neighbours[--starts[a]] = b, neighbours[--starts[b]] = a;
    });

    size_t next = order.size();
    auto list = [&](Code id) {
        if (!is_listed[id]) is_listed[id] = true, order.push_back(id);
    };
    for (auto [relation, column] : sort) {
        for (size_t row = 0; row < relation->pending.values.size(); ++row, workers.tick()) {
            if (Code code = relation->pending_cell(row, column); codes.has(code))
                list(code - codes.first);
            for (; next < order.size(); ++next)
                for (size_t at = starts[order[next]]; at < starts[order[next] + 1]; ++at)
                    list(neighbours[at]);
        }
    }
}

}  // namespace

void Store::cluster_pending(const std::vector<Sort>& sorts, bool symbols, Workers& workers) {
    if (symbols && values.has_records()) return;  // they hold the codes of symbols
    Codes codes = symbols ? Codes{0, values.symbol_count()}
                          : Codes{values.inline_limit(), values.interned_words()};
    Sort all;  // the columns that hold such codes
    for (auto& [name, relation] : relations)
        for (uint32_t column = 0; column < relation->types.size(); ++column)
            if (Type type = relation->types[column];
                symbols ? type == Type::kSymbol : is_numeric(type))
                all.emplace_back(relation.get(), column);

    std::vector<Code> islands = islands_of(all, codes, workers), order;
    std::vector<bool> is_listed(codes.count);
    for (const Sort& sort : sorts) {
        size_t first = order.size();
        append_in_order(sort, codes, is_listed, order, workers);
        auto island = [&](Code id) { return islands[id]; };
        if (std::span added = std::span(order).subspan(first);
            !std::ranges::is_sorted(added, {}, island))
            std::ranges::stable_sort(added, {}, island);
    }
    for (Code id = 0; id < codes.count; ++id)
        if (!is_listed[id]) order.push_back(id);

    std::vector<Code> new_of(codes.count);
    for (Code place = 0; place < codes.count; ++place) new_of[order[place]] = place;
    values.permute(symbols, new_of, workers);
    for (auto [relation, column] : all)
        for (size_t row = 0; row < relation->pending.values.size(); ++row)
            if (Code& code = relation->pending_cell(row, column); codes.has(code))
                code = codes.first + new_of[code - codes.first];
}

}  // namespace hornbeam
