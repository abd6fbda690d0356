// Taking tuples out of a relation, and the journal that can tell or undo what has changed.
#include "support/pool.h"
#include "tables/relation.h"

namespace hornbeam {

void Relation::stage_all(const Relation& other, Workers& workers) {
    open_staging(1);
    for (Row row = 0; row < other.primary_.rows(); ++row, workers.tick()) {
        Word set = other.primary_.set(row).bits();
        staged_[0].add(other.primary_.keys().key(row), &set, 1);
    }
}

void Relation::remove_all(const Relation& other, Workers& workers) {
    if (other.size_ == 0) return;
    note_rows(other.primary_, workers);
    // Where columns are projected away, nothing says whether another tuple shares the rest.
    std::vector<Layout> whole = layouts();
    std::erase_if(whole, [&](const Layout& each) { return each.keys.size() < layout.keys.size(); });
    keep_only(whole);
    std::erase_if(groups_, [&](const auto& entry) { return is_by_members(entry.first); });
    for (auto& [wanted, index] : secondary_)
        remove_from(index, wanted, other.copy_as(wanted, workers), workers);
    size_ -= remove_from(primary_, layout, other.primary_, workers);
}

size_t Relation::remove_from(Index& index, const Layout& of, const Index& gone, Workers& workers) {
    size_t removed = 0;
    for (Row each = 0; each < gone.rows(); ++each, workers.tick()) {
        Row row = index.keys().find(gone.keys().key(each));
        Set rest = subtract(index.set(row), gone.set(each));
        removed += index.set(row).size() - rest.size();
        if (row != kNoRow && rest.empty())
            for (auto& [name, groups] : groups_)
                if (name.first == of) groups.forget(index.keys(), name.second, row);
        if (row != kNoRow) index.assign(gone.keys().key(each), std::move(rest));
    }
    return removed;
}

// The last row is about to take the number of this one.
void Relation::RowGroups::forget(const KeyTable& keys, const Columns& positions, Row row) {
    Row last = --rows_seen;
    auto change = [&](Row of, Row old, bool renumbers) {
        std::vector<Code> key;
        for (uint32_t position : positions) key.push_back(keys.key(of)[position]);
        Set rows = subtract(index.set(index.keys().find(key.data())), SetView::single(old));
        if (renumbers) rows.insert(row);
        index.assign(key.data(), std::move(rows));
    };
    change(row, row, false);
    if (last != row) change(last, last, true);
}

void Relation::begin_journal() { journal_.emplace(Index(layout.keys.size())); }

void Relation::note_rows(const Index& touched, Workers& workers) {
    for (Row row = 0; journal_ && row < touched.rows(); ++row, workers.tick())
        note_key(touched.keys().key(row));
}

void Relation::note_key(const Code* key) {
    if (!journal_ || journal_->is_whole || journal_->before.keys().find(key) != kNoRow) return;
    Word set = primary_.set(primary_.keys().find(key)).bits();
    journal_->before.add(key, &set, 1);
}

void Relation::restore_primary() {
    Index& before = journal_->before;
    if (journal_->is_whole) std::swap(primary_, before);
    for (Row row = 0; !journal_->is_whole && row < before.rows(); ++row)
        primary_.assign(before.keys().key(row), Set(before.set(row)));
}

void Relation::clear(Workers* workers) {
    keep_only({}, workers);
    if (workers && !journal_) primary_.free_sets(*workers);
    staged_.clear();
    if (journal_ && !journal_->is_whole) {
        restore_primary();
        journal_ = {std::move(primary_), true};
    }
    primary_ = Index(layout.keys.size());
    size_ = 0;
    pool::trim();
}

void Relation::roll_back() {
    keep_only({});
    staged_.clear();
    pending = {};
    restore_primary();
    journal_.reset();
    recount();
}

void Relation::list_changes(Relation& added, Relation& removed, Workers& workers) const {
    const Index& before = journal_->before;
    // Many keys may share both their old set and their new one, and then share the differences.
    std::map<std::pair<Word, Word>, std::pair<Set, Set>> known;
    auto compare = [&](const Code* key, SetView old, SetView now) {
        auto differences = [&] { return std::pair(subtract(now, old), subtract(old, now)); };
        std::pair<Set, Set> found;
        if (now.size() + old.size() < 4 * kMaxArray) {
            found = differences();
        } else {
            auto [entry, is_new] = known.try_emplace({old.bits(), now.bits()});
            found = is_new ? entry->second = differences() : entry->second;
        }
        if (!found.first.empty()) added.primary_.assign(key, std::move(found.first));
        if (!found.second.empty()) removed.primary_.assign(key, std::move(found.second));
        workers.tick();
    };
    for (Row row = 0; row < before.rows(); ++row) {
        const Code* key = before.keys().key(row);
        compare(key, before.set(row), primary_.set(primary_.keys().find(key)));
    }
    for (Row row = 0; journal_->is_whole && row < primary_.rows(); ++row)
        if (const Code* key = primary_.keys().key(row); before.keys().find(key) == kNoRow)
            compare(key, {}, primary_.set(row));
    added.recount();
    removed.recount();
}

}  // namespace hornbeam
