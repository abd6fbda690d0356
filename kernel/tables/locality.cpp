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

// Lists the values of a sort, each followed by those that share a row with it, breadth first.
void append_in_order(const Sort& sort, Codes codes, std::vector<Code>& new_of, Code& placed,
                     Workers& workers) {
    auto for_each_link = [&](auto visit) {
        for (size_t i = 1; i < sort.size(); ++i) {
            auto [relation, column] = sort[i];
            for (size_t row = 0;
                 sort[i - 1].first == relation && row < relation->pending.values.size(); ++row) {
                Code a = relation->pending_cell(row, sort[i - 1].second),
                     b = relation->pending_cell(row, column);
                if (!codes.has(a) || !codes.has(b)) continue;
                visit(a - codes.first, b - codes.first), visit(b - codes.first, a - codes.first);
            }
            workers.tick();
        }
    };
    std::vector<size_t> starts(codes.count + 1);
    for_each_link([&](Code from, Code) { ++starts[from]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Code> neighbours(starts.back()), queue;
    for_each_link([&](Code from, Code to) { neighbours[--starts[from]] = to; });

    auto place = [&](Code id) {
        if (new_of[id] == kNoCode) new_of[id] = placed++, queue.push_back(id);
    };
    for (auto [relation, column] : sort) {
        for (size_t row = 0; row < relation->pending.values.size(); ++row, workers.tick()) {
            queue.clear();
            if (Code code = relation->pending_cell(row, column); codes.has(code))
                place(code - codes.first);
            for (size_t i = 0; i < queue.size(); ++i)
                for (size_t at = starts[queue[i]]; at < starts[queue[i] + 1]; ++at)
                    place(neighbours[at]);
        }
    }
}

}  // namespace

void Store::cluster_pending(const std::vector<Sort>& sorts, bool symbols, Workers& workers) {
    if (symbols && values.has_records()) return;  // they hold the codes of symbols
    Codes codes = symbols ? Codes{0, values.symbol_count()}
                          : Codes{values.inline_limit(), values.interned_words()};
    std::vector<Code> new_of(codes.count, kNoCode);
    Code placed = 0;
    for (const Sort& sort : sorts) append_in_order(sort, codes, new_of, placed, workers);
    for (Code& code : new_of)
        if (code == kNoCode) code = placed++;

    values.permute(symbols, new_of);
    for (auto& [name, relation] : relations) {
        for (uint32_t column = 0; column < relation->types.size(); ++column) {
            Type type = relation->types[column];
            if (symbols ? type != Type::kSymbol : !is_numeric(type)) continue;
            for (size_t row = 0; row < relation->pending.values.size(); ++row)
                if (Code& code = relation->pending_cell(row, column); codes.has(code))
                    code = codes.first + new_of[code - codes.first];
        }
    }
}

}  // namespace hornbeam
