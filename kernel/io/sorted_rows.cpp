#include "io/sorted_rows.h"

#include <numeric>

#include "io/text.h"

namespace hornbeam {
namespace {

using Keyed = std::pair<Word, Code>;

void sort_by_key(std::span<Keyed> items, Workers& workers) {
    size_t compared = 0;
    std::ranges::sort(items, [&](const Keyed& a, const Keyed& b) {
        if (++compared % 4096 == 1) workers.tick();
        return a.first < b.first;
    });
}

// Sorts by seven bytes at a time, so that a text is fetched once for each level and not for each
// comparison. The key's last byte tells a text that ends from one that goes on with zeros.
void sort_by_text(std::span<Keyed> symbols, const Values& values, Workers& workers) {
    for (std::vector runs{std::pair(symbols, size_t{0})}; !runs.empty();) {
        auto [run, depth] = runs.back();
        runs.pop_back();
        for (auto& [key, code] : run) {
            std::string_view part = values.symbol(code).substr(depth, 8);
            key = part.size();
            for (size_t i = 0; i < std::min<size_t>(part.size(), 7); ++i)
                key |= Word{uint8_t(part[i])} << (56 - 8 * i);
        }
        sort_by_key(run, workers);
        for (size_t begin = 0, end = 0; begin < run.size(); begin = end) {
            while (end < run.size() && run[end].first == run[begin].first) ++end;
            if (end - begin > 1) runs.emplace_back(run.subspan(begin, end - begin), depth + 7);
        }
    }
}

}  // namespace

SortedRows::SortedRows(const Relation& relation, const Values& values, Workers& workers)
    : relation_(relation), values_(values), tuple_(relation.types.size()) {
    Layout in_order{Columns(tuple_.size() - 1), uint32_t(tuple_.size() - 1)};
    std::iota(in_order.keys.begin(), in_order.keys.end(), 0);
    if (in_order != relation.layout) transposed_ = relation.copy_as(in_order, workers);
    rank_symbols(workers);

    // Sort by the first column, then each run of equal values by the next, and so on.
    const KeyTable& keys = index().keys();
    std::vector<Keyed> order(keys.rows());
    for (Row row = 0; row < order.size(); ++row) order[row].second = row;
    auto sort = [&](auto& sort, size_t begin, size_t end, size_t column) -> void {
        if (end - begin < 2 || column == keys.width()) return;
        for (size_t i = begin; i < end; ++i)
            order[i].first = sort_key(types()[column], keys.key(order[i].second)[column]);
        sort_by_key(std::span(order).subspan(begin, end - begin), workers);
        for (size_t run = begin; run < end; begin = run) {
            while (run < end && order[run].first == order[begin].first) ++run;
            sort(sort, begin, run, column + 1);
        }
    };
    sort(sort, 0, order.size(), 0);
    for (auto [key, row] : order) rows_.push_back(row);
}

void SortedRows::rank_symbols(Workers& workers) {
    if (std::ranges::count(types(), Type::kSymbol) == 0) return;
    Set used;
    for (Row row = 0; row < index().rows(); ++row, workers.tick()) {
        for (size_t column = 0; column + 1 < tuple_.size(); ++column)
            if (types()[column] == Type::kSymbol) used.insert(index().keys().key(row)[column]);
        if (types().back() == Type::kSymbol) used.unite(index().set(row));
    }
    std::vector<Keyed> sorted;
    used.for_each([&](Code code) { sorted.emplace_back(0, code); });
    sort_by_text(sorted, values_, workers);
    std::vector<Code> codes;
    for (auto [key, code] : sorted) codes.push_back(code);
    symbols_.insert(codes.data(), codes.size(), codes.data());
}

Word SortedRows::sort_key(Type type, Code code) const {
    if (type == Type::kSymbol) return symbols_.find(&code);
    if (type == Type::kRecord) return code;  // Python sorts these again
    constexpr Word kSign = Word{1} << 63;
    Word word = values_.word(code);
    return type == Type::kUnsigned ? word : type == Type::kFloat ? float_rank(word) : word ^ kSign;
}

std::span<const Code> SortedRows::next() {
    while (next_member_ == members_.size()) {
        if (next_row_ == rows_.size()) return {};
        Row row = rows_[next_row_++];
        std::copy_n(index().keys().key(row), tuple_.size() - 1, tuple_.begin());
        members_.clear();
        next_member_ = 0;
        index().set(row).for_each(
            [&](Code code) { members_.emplace_back(sort_key(types().back(), code), code); });
        if (!std::ranges::is_sorted(members_)) std::ranges::sort(members_);
    }
    tuple_.back() = members_[next_member_++].second;
    return tuple_;
}

void SortedRows::fill(std::span<Word* const> columns, Workers& workers) {
    std::span<const Code> tuple;
    for (size_t row = 0; !(tuple = next()).empty(); ++row) {
        for (size_t i = 0; i < columns.size(); ++i)
            columns[i][row] =
                types()[i] == Type::kSymbol ? symbols_.find(&tuple[i]) : values_.word(tuple[i]);
        if (row % 256 == 0) workers.tick();
    }
}

std::string SortedRows::next_lines(std::string_view delimiter, size_t bytes) {
    std::string text;
    for (std::span<const Code> tuple; text.size() < bytes && !(tuple = next()).empty();
         text += '\n') {
        for (size_t column = 0; column < tuple.size(); ++column) {
            if (column) text += delimiter;
            if (types()[column] == Type::kSymbol)
                text += values_.symbol(tuple[column]);
            else
                append_number(types()[column], values_.word(tuple[column]), text);
        }
    }
    return text;
}

}  // namespace hornbeam
