#include "io/sorted_rows.h"

namespace hornbeam {
namespace {

constexpr size_t kBlock = 1 << 18;     // tuples that are listed at a time, but for one large set
constexpr size_t kLargeSet = 1 << 16;  // all the workers sort one of more members
constexpr size_t kAhead = 8;

// Seven bytes at a time, so that a text is fetched once for each level and not for each comparison.
// The key's last byte tells a text that ends from one that goes on with zeros.
void set_text_keys(std::span<Keyed> symbols, size_t level, const Values& values) {
    for (size_t i = 0; i < symbols.size(); ++i) {
        if (i + 2 * kAhead < symbols.size())
            values.prefetch_symbol(symbols[i + 2 * kAhead].item),
                fetch_ahead(values.symbol(symbols[i + kAhead].item).data() + 7 * level);
        std::string_view part = values.symbol(symbols[i].item).substr(7 * level, 8);
        Word key = part.size();
        for (size_t at = 0; at < std::min<size_t>(part.size(), 7); ++at)
            key |= Word{uint8_t(part[at])} << (56 - 8 * at);
        symbols[i].key = key;
    }
}

// Sorts the items `item_at(0)` to `item_at(count - 1)`, and passes each to `take(place, item)`.
void sort_items(size_t count, Workers& workers, auto item_at, const SetKeys& set_keys, auto take) {
    Buffer<Keyed> items;
    items.extend(count);
    for_each_item(count, workers, [&](size_t i) { items[i].item = item_at(i); });
    Sorter::sort_together(items, set_keys, workers);
    for_each_item(count, workers, [&](size_t i) { take(i, items[i].item); });
}

}  // namespace

SortedRows::SortedRows(const Relation& relation, const Values& values, Workers& workers,
                       std::map<size_t, Spelling> spellings)
    : relation_(relation), values_(values), workers_(workers), spelled_(types().size()) {
    Layout in_order{Columns(types().size() - 1), uint32_t(types().size() - 1)};
    std::iota(in_order.keys.begin(), in_order.keys.end(), 0);
    if (in_order != relation.layout) transposed_ = relation.copy_as(in_order, workers);
    rank_symbols();
    for (auto& [column, spelling] : spellings) {
        for (Row row; Code record : spelling.records)
            spelled_.at(column).ranks.insert(&record, 1, &row);
        for (const std::string& text : spelling.texts)
            longest_text_ = std::max(longest_text_, text.size());
        spelled_.at(column).texts = std::move(spelling.texts);
    }
    sort_rows();
    offsets_.emplace(rows_.size(), workers, [&](size_t i) {
        if (i + 2 * kAhead < rows_.size())
            fetch_ahead(&index().sets()[rows_[i + 2 * kAhead]]),
                index().set(rows_[i + kAhead]).prefetch();
        return index().set(rows_[i]).size();
    });
}

void SortedRows::rank_symbols() {
    Set used;
    for (uint32_t column = 0; column < types().size(); ++column)
        if (types()[column] == Type::kSymbol) used.unite(column_codes(relation_, column, workers_));
    Buffer<Code> scratch;
    std::span<const Code> codes = used.list(scratch);
    Buffer<Row> rows;
    used_symbols_.insert(codes.data(), codes.size(), rows.extend(codes.size()), workers_);
    symbols_.extend(codes.size()), ranks_.extend(codes.size());
    std::atomic<size_t> longest = 0;
    auto code_at = [&](size_t i) {
        size_t length = values_.symbol(codes[i]).size(),
               most = longest.load(std::memory_order_relaxed);
        while (length > most && !longest.compare_exchange_weak(most, length)) {
        }
        return codes[i];
    };
    sort_items(
        codes.size(), workers_, code_at,
        [&](std::span<Keyed> some, size_t level) { set_text_keys(some, level, values_); },
        [&](size_t place, Code code) {
            symbols_[place] = code, ranks_[used_symbols_.find(&code)] = place;
        });
    longest_text_ = longest;
}

void SortedRows::sort_rows() {
    auto set_keys = [&](std::span<Keyed> rows, size_t column) {
        for (Keyed& row : rows) row.key = keys().key(row.item)[column];
        for (Keyed& row : rows) row.key = sort_key(column, row.key);
    };
    rows_.extend(index().rows());
    sort_items(rows_.size(), workers_, std::identity{}, set_keys,
               [&](size_t place, Row row) { rows_[place] = row; });
}

Word SortedRows::sort_key(size_t column, Code code) const {
    Type type = types()[column];
    if (type == Type::kSymbol) return ranks_[used_symbols_.find(&code)];
    if (type == Type::kRecord)
        return spelled_[column].texts.empty() ? code : spelled_[column].ranks.find(&code);
    return rank_of(values_.word(code), type);
}

void SortedRows::list_block() {
    size_t low = listed_, high = offsets_->boundary(low + workers_.grain(kBlock));
    Buffer<Tuple> block = std::move(block_);  // an interrupted listing leaves none
    block.clear(), block.extend(high - low);
    taken_ = 0;
    Type type = types().back();
    size_t last = types().size() - 1;
    SetKeys set_keys = [&](std::span<Keyed> members, size_t) {
        for (Keyed& member : members) member.key = sort_key(last, member.item);
    };
    struct Scratch {
        Sorter sorter;
        Buffer<Keyed> members;
        std::vector<std::span<Tuple>> large_sets;
    };
    std::vector<Scratch> scratch(workers_.count());
    auto list = [&](unsigned worker, size_t begin, size_t end, size_t place) {
        auto& [sorter, members, large_sets] = scratch[worker];
        for (size_t i = begin; i < end; ++i) {
            if (i + 2 * kAhead < end)
                fetch_ahead(&index().sets()[rows_[i + 2 * kAhead]]),
                    index().set(rows_[i + kAhead]).prefetch();
            std::span<Tuple> tuples(&block[place], index().set(rows_[i]).size());
            index().set(rows_[i]).for_each([&](Code code) { block[place++] = {rows_[i], code}; });
            // Inline numbers are in the order of their codes.
            if (tuples.size() == 1 || (is_numeric(type) && values_.is_inline(tuples.back().last)))
                continue;
            if (tuples.size() > workers_.grain(kLargeSet / 4) * 4) {
                large_sets.push_back(tuples);
                continue;
            }
            members.clear();
            for (Tuple tuple : tuples) members.push_back({sort_key(last, tuple.last), tuple.last});
            sorter.sort(members, set_keys, workers_, worker);
            for (size_t at = 0; at < tuples.size(); ++at) tuples[at].last = members[at].item;
        }
    };
    offsets_->for_ranges(low, high, workers_, list);
    for (const Scratch& each : scratch)
        for (std::span<Tuple> tuples : each.large_sets)
            sort_items(
                tuples.size(), workers_, [&](size_t i) { return tuples[i].last; }, set_keys,
                [&](size_t place, Code code) { tuples[place].last = code; });
    block_ = std::move(block), listed_ = high;
}

std::span<const SortedRows::Tuple> SortedRows::next(size_t most) {
    if (taken_ == block_.size()) list_block();
    std::span<const Tuple> some(block_.data() + taken_, std::min(most, block_.size() - taken_));
    taken_ += some.size();
    return some;
}

void SortedRows::fill(std::span<Word* const> columns) {
    std::span<const Tuple> tuples;
    for (size_t first = 0; !(tuples = next()).empty(); first += tuples.size())
        workers_.for_ranges(tuples.size(), kCheapItems, [&](unsigned, size_t begin, size_t end) {
            for (size_t column = 0; column < columns.size(); ++column) {
                Word* words = columns[column] + first;
                for (size_t i = begin; i < end; ++i) words[i] = cell(tuples[i], column);
                bool is_symbol = types()[column] == Type::kSymbol;
                for (size_t i = begin; i < end; ++i)
                    words[i] = is_symbol ? sort_key(column, words[i]) : values_.word(words[i]);
            }
        });
}

}  // namespace hornbeam
