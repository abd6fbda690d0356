// Gives values that occur together neighbouring codes, so that their sets are short bitmaps.
#include "support/disjoint_sets.h"
#include "support/sorting.h"
#include "tables/store.h"

namespace hornbeam {
namespace {

// The part of one dictionary whose codes are ours to choose.
struct Codes {
    Code first;
    size_t count;
    bool has(Code code) const { return code >= first; }
};

// The pending cells of one column.
struct Cells {
    explicit Cells(std::pair<Relation*, uint32_t> column)
        : count(column.first->pending.values.size()),
          first(count ? &column.first->pending_cell(0, column.second) : nullptr),
          stride(column.second == column.first->layout.value ? 1
                                                             : column.first->layout.keys.size()) {}
    Code& operator[](size_t row) const { return first[row * stride]; }

    size_t count;
    Code* first;
    size_t stride;
};

// Two columns of a relation that are listed together link the values of each row.
struct Links {
    Cells from, to;
    Codes codes;

    // Calls `visit(id, id)` for these rows, and `prefetch(id)` some rows before.
    void for_each(size_t begin, size_t end, auto prefetch, auto visit) const {
        for (size_t row = begin; row < end; ++row) {
            if (size_t ahead = row + 16; ahead < end)
                for (Code code : {from[ahead], to[ahead]})
                    if (codes.has(code)) prefetch(code - codes.first);
            if (codes.has(from[row]) && codes.has(to[row]))
                visit(from[row] - codes.first, to[row] - codes.first);
        }
    }
};

std::vector<Links> links_in(const Sort& columns, Codes codes) {
    std::vector<Links> all;
    for (size_t i = 1; i < columns.size(); ++i)
        if (columns[i - 1].first == columns[i].first)
            all.push_back({Cells(columns[i - 1]), Cells(columns[i]), codes});
    return all;
}

// Joins the values that rows of any sorts connect, as all that belongs to one function is. Values
// of different islands hardly ever meet in a set.
DisjointSets islands_of(const Sort& columns, Codes codes, Workers& workers) {
    DisjointSets islands;
    islands.grow(codes.count, workers);
    for (const Links& links : links_in(columns, codes))
        workers.for_ranges(links.from.count, kCheapItems, [&](unsigned, size_t begin, size_t end) {
            links.for_each(
                begin, end, [&](Code id) { islands.prefetch(id); },
                [&](Code a, Code b) { islands.merge(a, b); });
        });
    return islands;
}

// Lists the values of a sort, each followed by those that share a row with it, breadth first.
void append_in_order(const Sort& sort, Codes codes, std::vector<bool>& is_listed,
                     Buffer<Code>& order, Workers& workers) {
    // One worker lists the links forwards, and another backwards.
    struct Neighbours {
        Buffer<size_t> starts;
        Buffer<Code> ids;
    } sides[2];
    workers.for_each_part(2, [&](unsigned worker, size_t backwards) {
        Buffer<size_t> starts(codes.count + 1);
        auto for_each_link = [&](auto visit) {
            for (Links links : links_in(sort, codes)) {
                if (backwards) std::swap(links.from, links.to);
                for (size_t row = 0; row < links.from.count;
                     row += kCheapItems, workers.tick(worker))
                    links.for_each(
                        row, std::min(links.from.count, row + kCheapItems),
                        [&](Code id) { fetch_ahead(&starts[id]); }, visit);
            }
        };
        for_each_link([&](Code from, Code) { ++starts[from]; });
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        Code* ids = sides[backwards].ids.extend(starts[codes.count]);
        for_each_link([&](Code from, Code to) { ids[--starts[from]] = to; });
        sides[backwards].starts = std::move(starts);
    });

    size_t next = order.size();
    auto list = [&](Code id) {
        if (!is_listed[id]) is_listed[id] = true, order.push_back(id);
    };
    for (auto column : sort) {
        Cells cells(column);
        for (size_t row = 0; row < cells.count; ++row) {
            if (row % 256 == 0) workers.tick();
            if (codes.has(cells[row])) list(cells[row] - codes.first);
            for (; next < order.size(); ++next) {
                if (next % 256 == 0) workers.tick();
                for (const auto& [starts, ids] : sides) {
                    if (next + 8 < order.size())
                        fetch_ahead(&starts[order[next + 8]]),
                            fetch_ahead(ids.data() + starts[order[next + 4]]);
                    for (size_t at = starts[order[next]]; at < starts[order[next] + 1]; ++at)
                        list(ids[at]);
                }
            }
        }
    }
}

// Brings each island's values together, and keeps their order.
void sort_by_island(std::span<Code> ids, DisjointSets& islands, Workers& workers) {
    Buffer<Keyed> items;
    items.extend(ids.size());
    for_each_item(ids.size(), workers,
                  [&](size_t i) { items[i] = {Word{islands.root(ids[i])} << 32 | i, ids[i]}; });
    if (std::ranges::is_sorted(items, {}, &Keyed::key)) return;
    Sorter::sort_together(items, [](std::span<Keyed>, size_t) {}, workers);
    for_each_item(ids.size(), workers, [&](size_t i) { ids[i] = items[i].item; });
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

    DisjointSets islands = islands_of(all, codes, workers);
    Buffer<Code> order;
    std::vector<bool> is_listed(codes.count);
    for (const Sort& sort : sorts) {
        size_t first = order.size();
        append_in_order(sort, codes, is_listed, order, workers);
        sort_by_island(std::span(order).subspan(first), islands, workers);
    }
    for (Code id = 0; id < codes.count; ++id)
        if (!is_listed[id]) order.push_back(id);

    Workers::Uninterrupted whole(workers);
    Buffer<Code> new_of;
    new_of.extend(codes.count);
    for_each_item(codes.count, workers, [&](Code place) { new_of[order[place]] = place; });
    values.permute(symbols, new_of, workers);
    for (auto column : all) {
        Cells cells(column);
        for_each_item(cells.count, workers, [&](size_t row) {
            if (Code& code = cells[row]; codes.has(code))
                code = codes.first + new_of[code - codes.first];
        });
    }
}

}  // namespace hornbeam
