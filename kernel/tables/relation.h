// A relation: one primary index that holds every tuple, and further indexes built on demand.
#pragma once

#include <map>
#include <optional>

#include "tables/index.h"

namespace hornbeam {

class Relation {
public:
    // The primary layout names every column, and lists its keys in order.
    Relation(std::vector<Type> column_types, uint32_t set_column);

    const std::vector<Type> types;
    const Layout layout;
    bool is_equivalence = false;  // while set, each commit adds all that closes it as one
    std::function<void(const Delta& gains)> on_commit;  // optional; see Timeline
    // Optional. A commit hands it the staged tuples, and keeps none of them.
    std::function<void(const Index& staged, Workers& workers)> divert;

    // With a ranking, each key has one value, and a commit replaces it by a better one. The other
    // indexes only grow, so they also hold the values that have been beaten.
    struct Ranking {
        const Values* values;
        bool is_least;
    };
    std::optional<Ranking> ranking;
    double largest_offered = 0;     // the magnitude of all the values that were staged under it
    Word merit(Code value) const {  // less is better
        Word rank = rank_of(ranking->values->word(value), types[layout.value]);
        return ranking->is_least ? rank : ~rank;
    }

    size_t size() const { return size_; }
    // If not, a row has gained less than twice on average, however the tuples came.
    bool has_large_sets() const { return size_ >= 2 * primary_.rows(); }
    const Index& primary() const { return primary_; }
    bool contains(const Code* tuple) const;

    // From here on the relation keeps this index up to date.
    const Index& index(const Layout& wanted, Workers& workers);
    // Maps part of an index's key, given by `positions` in it, to the rows that have that part. For
    // the primary index the position after the last may come too, and stands for a set's members.
    const Index& row_groups(const Layout& of, const Columns& positions, Workers& workers);
    // The same two, or null if they are not built. The answers hold until the epoch changes.
    const Index* find_index(const Layout& wanted) const;
    const Index* find_groups(const Layout& of, const Columns& positions) const;
    size_t index_epoch() const { return index_epoch_; }
    // The layout of the primary index's row groups.
    Layout groups_layout(const Columns& positions) const;
    // How many rows have been passed over for want of this index, or of these groups.
    std::atomic<size_t>& rows_searched(const Layout& of, const Columns& positions) {
        return rows_searched_[{of, positions}];
    }
    // Each time the relation has doubled, this drops the indexes that were not read meanwhile.
    void drop_idle_indexes(Workers& workers);
    Index copy_as(const Layout& wanted, Workers& workers) const;
    std::vector<Layout> layouts() const;
    void keep_only(const std::vector<Layout>& layouts, Workers* workers = nullptr);
    void clear(Workers* workers = nullptr);
    size_t bytes() const;

    // Tuples come in through `pending`, or through a worker's own `staged` index, and count only
    // after `commit`. Between two commits the relation does not change, so workers need no locks.
    Pairs pending;
    Index& staged(unsigned worker) { return staged_[worker]; }
    size_t staged_rows() const {
        size_t rows = 0;
        for (const Index& staged : staged_) rows += staged.rows();
        return rows;
    }
    void open_staging(unsigned workers);
    void close_staging() { staged_.clear(); }
    void commit(Delta& gains, Workers& workers);  // `gains` must be empty
    void commit(Workers& workers);                // for a caller that need not know what is new
    size_t count_fresh(Workers& workers);         // the staged tuples that a commit would add
    void commit_pending(Workers& workers);        // before any other tuples or indexes

    // The other relations of these have the same layout.
    void stage_all(const Relation& other, Workers& workers);
    void remove_all(const Relation& other, Workers& workers);
    // A journal keeps each set as it was before its first change, so it survives any failure.
    void begin_journal();
    void end_journal() { journal_.reset(); }
    void roll_back();
    void list_changes(Relation& added, Relation& removed, Workers& workers) const;

    // Where the key holds a column other than the set column.
    size_t key_position(uint32_t column) const { return column - (column > layout.value); }
    // One column of the tuple that a row of the primary index forms with a member of its set.
    Code cell(Row row, Code member, uint32_t column) const {
        return column == layout.value ? member : primary_.keys().key(row)[key_position(column)];
    }
    Code cell_or_row(Row row, Code member, uint32_t column) const {
        return column == Layout::kRowNumber ? row : cell(row, member, column);
    }
    Code& pending_cell(size_t row, uint32_t column) {
        return column == layout.value
                   ? pending.values[row]
                   : pending.keys[row * layout.keys.size() + key_position(column)];
    }
    // Adds `count` pending tuples, which the caller must fill, and returns the number of the first.
    size_t extend_pending(size_t count) {
        pending.keys.extend(count * layout.keys.size());
        return pending.values.extend(count) - pending.values.data();
    }
    void cut_pending(size_t count) {
        pending.keys.resize(count * layout.keys.size()), pending.values.resize(count);
    }

private:
    using GroupsName = std::pair<Layout, Columns>;
    struct RowGroups {
        Index index;
        size_t rows_seen = 0;

        void forget(const KeyTable& keys, const Columns& positions, Row row);
    };
    struct Journal {
        Index before;           // a key that was not there has an empty set
        bool is_whole = false;  // then `before` is all of the old primary index
    };

    bool is_by_members(const GroupsName& name) const {
        return !name.second.empty() && name.second.back() == name.first.keys.size();
    }
    void catch_up(const GroupsName& name, RowGroups& groups, const Delta* gains, Workers& workers);
    size_t remove_from(Index& index, const Layout& of, const Index& gone, Workers& workers);
    void note_rows(const Index& touched, Workers& workers);
    void note_key(const Code* key);
    void commit_equivalences(Delta& gains, Workers& workers);
    void commit_best(Delta& gains, Workers& workers);
    void restore_primary();
    void absorb_staged(Delta* gains, Workers& workers);
    void gather_staged(Workers& workers);
    void recount();

    Index primary_;
    size_t size_ = 0;
    std::map<Layout, Index> secondary_;
    std::map<GroupsName, RowGroups> groups_;
    std::map<GroupsName, std::atomic<size_t>> rows_searched_;
    size_t index_epoch_ = 0;
    size_t size_when_pruned_ = 0;  // by `drop_idle_indexes`
    std::vector<Index> staged_;
    std::optional<Journal> journal_;
};

}  // namespace hornbeam
