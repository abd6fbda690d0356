// Commits to a relation that is kept closed as an equivalence. The members of a class all share one
// set, so the time and the memory go with the members, not with the pairs.
#include <unordered_map>

#include "tables/relation.h"

namespace hornbeam {
namespace {

// The classes that one commit touches, each named by its least member, and how they merge.
class Mergers {
public:
    explicit Mergers(const Index& classes) : classes_(classes) {}

    SetView members(Row part) const {
        const Code* least = parts_.key(part);
        SetView known = classes_.set(classes_.keys().find(least));
        return known.empty() ? SetView::single(*least) : known;
    }
    bool is_new(Row part) const { return classes_.keys().find(parts_.key(part)) == kNoRow; }
    Row part_of(Code member) {
        SetView known = classes_.set(classes_.keys().find(&member));
        Code least = known.empty() ? member : known.least();
        Row part;
        parts_.insert(&least, 1, &part);
        if (part == parents_.size()) parents_.push_back(part);
        return part;
    }
    Row root(Row part) {
        while (parents_[part] != part) part = parents_[part] = parents_[parents_[part]];
        return part;
    }
    void merge(Row one, Row other) {
        one = root(one), other = root(other);
        parents_[std::max(one, other)] = std::min(one, other);
    }
    size_t size() const { return parents_.size(); }

private:
    const Index& classes_;
    KeyTable parts_{1};
    std::vector<Row> parents_;
};

void link_all(const Index& links, Mergers& mergers, Workers& workers) {
    std::unordered_map<Word, Row> linked;  // large sets come again and again, shared
    for (Row row = 0; row < links.rows(); ++row, workers.tick()) {
        Row part = mergers.part_of(*links.keys().key(row));
        SetView others = links.set(row);
        if (others.size() > 64) {
            auto [earlier, is_first] = linked.try_emplace(others.bits(), part);
            if (!is_first) {
                mergers.merge(part, earlier->second);
                continue;
            }
        }
        subtract(others, mergers.members(part)).for_each([&](Code other) {
            mergers.merge(part, mergers.part_of(other));
        });
    }
}

}  // namespace

void Relation::commit_equivalences(Delta& gains, Workers& workers) {
    Mergers mergers(primary_);
    link_all(staged_[0], mergers, workers);
    staged_[0].clear();

    // All is read before anything changes, since the parts are found through the old classes.
    std::vector<Set> merged(mergers.size()), parts(mergers.size());
    std::vector<bool> is_new(mergers.size());
    for (Row part = 0; part < parts.size(); ++part, workers.tick()) {
        parts[part] = Set(mergers.members(part)), is_new[part] = mergers.is_new(part);
        merged[mergers.root(part)].unite(parts[part]);
    }
    for (Row part = 0; part < parts.size(); ++part, workers.tick()) {
        const Set& whole = merged[mergers.root(part)];
        Set gained = is_new[part] ? whole : subtract(whole, parts[part]);
        if (gained.empty()) continue;
        parts[part].for_each([&](Code member) {
            note_key(&member);
            primary_.assign(&member, whole);
            gains.push_back({primary_.keys().find(&member), gained});
        });
    }
}

}  // namespace hornbeam
