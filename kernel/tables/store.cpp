#include "tables/store.h"

#include "support/bulk.h"
#include "support/pool.h"
#include "tables/encoding.h"

namespace hornbeam {
namespace {

constexpr size_t kStretch = 1 << 14;  // cheap items that a worker takes at a time

// Calls `visit(first cell, stride, count)` for each numeric column of the pending tuples.
template <class Visit>
void for_each_pending_column(Store& store, Visit visit) {
    for (auto& entry : store.relations) {
        Relation& relation = *entry.second;
        Pairs& pending = relation.pending;
        for (uint32_t column = 0; column < relation.types.size() && !pending.values.empty();
             ++column) {
            if (!is_numeric(relation.types[column])) continue;
            size_t stride = column == relation.layout.value ? 1 : relation.layout.keys.size();
            visit(&relation.pending_cell(0, column), stride, pending.values.size());
        }
    }
}

// Calls `visit(code, tuples)` so that, for each code in the column, the tuples add up to its own.
template <class Visit>
void for_each_occurrence(const Relation& relation, uint32_t column, Workers& workers, Visit visit) {
    const Index& index = relation.primary();
    for (Row row = 0; row < index.rows(); ++row, workers.tick()) {
        if (column == relation.layout.value)
            index.set(row).for_each([&](Code code) { visit(code, 1); });
        else
            visit(relation.cell(row, 0, column), index.set(row).size());
    }
}

}  // namespace

Store::~Store() {
    relations.clear();
    pool::trim();
}

std::pair<size_t, Code> Store::pending_numbers(Workers& workers) {
    size_t cells = 0;
    std::vector<Code> largest(workers.count());
    for_each_pending_column(*this, [&](const Code* cell, size_t stride, size_t count) {
        cells += count;
        workers.for_ranges(count, kStretch, [&](unsigned worker, size_t begin, size_t end) {
            Code most = largest[worker], limit = values.inline_limit();
            for (size_t i = begin; i < end; ++i)
                most = std::max(most, cell[i * stride] < limit ? cell[i * stride] : 0);
            largest[worker] = most;
        });
    });
    return {cells, std::ranges::max(largest)};
}

void Store::renumber_pending(Code inline_limit, Workers& workers) {
    Code old_limit = values.inline_limit();
    values.set_inline_limit(inline_limit);
    for_each_pending_column(*this, [&](Code* cell, size_t stride, size_t count) {
        encode_column(values, Type::kNumber, count, workers, [&](size_t i, Buffer<Sought>& sought) {
            if (Code& code = cell[i * stride]; code >= old_limit)
                code += inline_limit - old_limit;
            else if (code >= inline_limit)
                sought.push_back({code, &code});
        });
    });
}

Set column_codes(const Relation& relation, uint32_t column, Workers& workers) {
    const Index& index = relation.primary();
    struct alignas(64) Seen : Set {};
    std::vector<Seen> seen(workers.count());
    workers.for_ranges(index.rows(), Index::kBatch, [&](unsigned worker, size_t begin, size_t end) {
        for (Row row = begin; row < end; ++row)
            column == relation.layout.value ? seen[worker].unite(index.set(row))
                                            : seen[worker].insert(relation.cell(row, 0, column));
    });
    Set all;
    for (const Set& some : seen) all.unite(some);
    return all;
}

size_t count_distinct(const Relation& relation, uint32_t column, Workers& workers) {
    const Index& index = relation.primary();
    if (relation.layout.keys == Columns{column}) return index.rows();
    bool has_large_sets = column == relation.layout.value && relation.size() > 32 * index.rows();
    if (index.rows() < 16384 || has_large_sets)
        return column_codes(relation, column, workers).size();
    // Linear counting: hash each code to a bit, and judge by the share of bits that stay clear.
    constexpr size_t kBits = size_t{1} << 21;
    std::vector<Buffer<Word>> seen(workers.count());
    workers.for_ranges(index.rows(), kStretch, [&](unsigned worker, size_t begin, size_t end) {
        seen[worker].resize(kBits / 64);
        auto mark = [words = seen[worker].data()](Code code) {
            Word bit = mix(code) >> 43;
            words[bit / 64] |= Word{1} << bit % 64;
        };
        for (Row row = begin; row < end; ++row)
            column == relation.layout.value ? index.set(row).for_each(mark)
                                            : mark(relation.cell(row, 0, column));
    });
    double clear = 1;
    for (size_t i = 0; i < kBits / 64; ++i) {
        Word word = 0;
        for (const Buffer<Word>& words : seen) word |= words.empty() ? 0 : words[i];
        clear += std::popcount(~word);
    }
    return std::clamp<size_t>(std::lround(kBits * std::log(kBits / clear)), 1, relation.size());
}

double join_size(const std::vector<std::pair<Relation*, uint32_t>>& columns, Workers& workers) {
    KeyTable codes(1);
    std::vector<double> combinations;  // by row of `codes`
    for (bool first = true; auto [relation, column] : columns) {
        std::vector<double> tuples(codes.rows());
        for_each_occurrence(*relation, column, workers, [&](Code code, size_t count) {
            Row row = codes.find(&code);
            if (row == kNoRow && first) codes.insert(&code, 1, &row), tuples.push_back(0);
            if (row != kNoRow) tuples[row] += count;
        });
        combinations.resize(codes.rows(), 1);
        for (size_t row = 0; row < tuples.size(); ++row) combinations[row] *= tuples[row];
        first = false;
    }
    double sum = 0;
    for (double count : combinations) sum += count;
    return sum;
}

}  // namespace hornbeam
