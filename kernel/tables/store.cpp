#include "tables/store.h"

#include "support/bulk.h"
#include "support/pool.h"
#include "tables/encoding.h"

namespace hornbeam {
namespace {

constexpr size_t kMostCountedRows = 1 << 17, kSampled = 1 << 13;  // of more, so many are sampled
constexpr size_t kStretch = 1 << 14;      // cheap items that a worker takes at a time
constexpr size_t kMostCounted = 1 << 20;  // tuples that `count_distinct` hashes, or else its rows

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

// The estimator Duj1 of Haas and Stokes (1998), which PostgreSQL uses too. It judges by how many of
// the combinations in a sample of the rows came only once.
static size_t estimate_distinct(const Relation& relation, const Columns& positions,
                                bool has_members) {
    const Index& index = relation.primary();
    std::vector<Row> rows(has_members ? kSampled * index.rows() / relation.size() : kSampled);
    for (size_t i = 0; i < rows.size(); ++i) rows[i] = mix(i + 1) % index.rows();
    std::ranges::sort(rows);
    rows.erase(std::ranges::unique(rows).begin(), rows.end());
    for (Row row : rows) fetch_ahead(index.keys().key(row)), fetch_ahead(&index.sets()[row]);
    std::vector<Word> hashes;
    for (Row row : rows) {
        Word sum = 0;
        for (uint32_t position : positions) sum = mix(sum + index.keys().key(row)[position]);
        auto add = [&](Code member) { hashes.push_back(mix(sum + member + 1)); };
        has_members ? index.set(row).for_each(add) : add(0);
    }
    std::ranges::sort(hashes);
    double distinct = 0, single = 0, sampled = hashes.size();
    for (size_t i = 0; i < hashes.size(); ++i) {
        if (i && hashes[i] == hashes[i - 1]) continue;
        distinct += 1, single += i + 1 == hashes.size() || hashes[i] != hashes[i + 1];
    }
    double all = has_members ? relation.size() : index.rows();
    return std::min(all, sampled * distinct / (sampled - single + single * sampled / all));
}

// Linear counting: hash each combination to a bit, and judge by the share of bits that stay clear.
size_t count_distinct(const Relation& relation, const Columns& columns, Workers& workers) {
    const Index& index = relation.primary();
    if (columns == relation.layout.keys || index.rows() == 0) return index.rows();
    if (columns.size() == relation.types.size()) return relation.size();
    bool has_members = std::ranges::count(columns, relation.layout.value);
    if (has_members && columns.size() == 1 && relation.size() > 32 * index.rows())
        return column_codes(relation, columns[0], workers).size();
    Columns positions;
    for (uint32_t column : columns)
        if (column != relation.layout.value) positions.push_back(relation.key_position(column));
    size_t most = has_members ? relation.size() : index.rows();
    if (index.rows() > kMostCountedRows && most <= 32 * index.rows())
        return estimate_distinct(relation, positions, has_members);
    // In large sets, a fixed share of all codes stands for the rest.
    Word share = has_members ? std::bit_floor(1 + most / std::max(index.rows(), kMostCounted)) : 1;
    int bits_log2 = std::clamp<int>(std::bit_width(most / share), 10, 24);
    size_t words = size_t{1} << (bits_log2 - 6);
    std::vector<Buffer<Word>> seen(workers.count());
    workers.for_ranges(index.rows(), kStretch, [&](unsigned worker, size_t begin, size_t end) {
        seen[worker].resize(words);
        for (Row row = begin; row < end; ++row) {
            if (has_members && row + 8 < end) index.set(row + 8).prefetch();
            Word sum = 0;
            for (uint32_t position : positions) sum = mix(sum + index.keys().key(row)[position]);
            auto mark = [&, marks = seen[worker].data()](Code member) {
                if (member & (share - 1)) return;
                Word bit = mix(sum + member + 1) >> (64 - bits_log2);
                marks[bit / 64] |= Word{1} << bit % 64;
            };
            has_members ? index.set(row).for_each(mark) : mark(0);
        }
    });
    double clear = 0, bits = 64 * words;
    for (size_t i = 0; i < words; ++i) {
        Word word = 0;
        for (const Buffer<Word>& marks : seen) word |= marks.empty() ? 0 : marks[i];
        clear += std::popcount(~word);
    }
    double count = share * bits * std::log(bits / std::max(clear, 1.0));
    return std::clamp<size_t>(std::lround(count), 1, most);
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
