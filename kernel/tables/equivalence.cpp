// Commits to a relation that is kept closed as an equivalence. The members of a class all share one
// set, so the time and the memory go with the members, not with the pairs.
#include <unordered_set>

#include "support/disjoint_sets.h"
#include "tables/relation.h"

namespace hornbeam {
namespace {

constexpr size_t kRowsAtOnce = 128, kLinksAtOnce = 1 << 20;  // for one worker

// Turns tuples into links between the classes that they join, each named by its least member.
class alignas(64) Linker {
public:
    explicit Linker(const Index& classes) : classes_(classes) {}

    void link(const Index& tuples, Row first, size_t count) {
        Row rows[kRowsAtOnce];
        classes_.keys().find(tuples.keys().key(first), count, rows);
        for (Row row : std::span(rows, count)) classes_.set(row).prefetch();
        size_t named = ends.size();
        for (size_t i = 0; i < count; ++i) {
            Code member = *tuples.keys().key(first + i);
            auto add = [&](Code other) { ends.push_back(member), ends.push_back(other); };
            SetView others = tuples.set(first + i);
            // Large sets come again and again, shared.
            if (others.size() > 64 && !seen_.insert(others.bits()).second)
                add(others.least());
            else
                subtract(others, classes_.set(rows[i])).for_each(add);
        }
        for (; named < ends.size(); named += kRowsAtOnce)
            name_classes(&ends[named], std::min(kRowsAtOnce, ends.size() - named));
    }

    Buffer<Code> ends;  // two for each link

private:
    void name_classes(Code* members, size_t count) const {
        Row rows[kRowsAtOnce];
        classes_.keys().find(members, count, rows);
        for (Row row : std::span(rows, count)) classes_.set(row).prefetch();
        for (size_t i = 0; i < count; ++i)
            if (rows[i] != kNoRow) members[i] = classes_.set(rows[i]).least();
    }

    const Index& classes_;
    std::unordered_set<Word> seen_;
};

// The *parts* are the classes that one commit touches, and the members that have none yet.
struct Mergers {
    KeyTable parts{1};  // by their least members
    DisjointSets wholes;

    void add(const Index& tuples, const Index& classes, Workers& workers) {
        std::vector<Linker> linkers;
        while (linkers.size() < workers.count()) linkers.emplace_back(classes);
        size_t piece = workers.grain(kRowsAtOnce), most = workers.grain(kLinksAtOnce);
        for (std::atomic<size_t> next = 0; next < tuples.rows();) {
            size_t busy = tuples.rows() - next > piece ? linkers.size() : 1;
            workers.for_each_part(busy, [&](unsigned worker, size_t) {
                Linker& linker = linkers[worker];
                for (size_t first; linker.ends.size() < 2 * most &&
                                   (first = next.fetch_add(piece)) < tuples.rows();
                     workers.tick(worker))
                    linker.link(tuples, first, std::min(piece, tuples.rows() - first));
            });
            for (Linker& linker : linkers) {
                Buffer<Code>& ends = linker.ends;
                parts.insert(ends.data(), ends.size(), ends.data(), workers);
                wholes.grow(parts.rows(), workers);
                wholes.merge_pairs(ends, workers);
                ends.clear();
            }
        }
    }

    // Maps each new class to its parts.
    Index groups(Workers& workers) {
        Pairs pairs;
        pairs.keys.extend(parts.rows()), pairs.values.extend(parts.rows());
        for_each_item(parts.rows(), workers, [&](Row part) {
            pairs.keys[part] = wholes.root(part), pairs.values[part] = part;
        });
        Index index(1);
        index.add(std::move(pairs), workers);
        return index;
    }
};

// Gives the members of some groups of parts their new classes, and notes what each gains.
struct alignas(64) Uniter {
    void unite(SetView group, const Buffer<Row>& rows, Index& classes) {
        Set whole;
        newcomers.clear();
        group.for_each([&](Row part) {
            SetView members = classes.set(rows[part]);
            members.empty() ? newcomers.push_back(*classes.keys().key(rows[part]))
                            : whole.unite(members);
        });
        whole.unite(Set::from_unsorted(newcomers));
        group.for_each([&](Row part) {
            Set old(classes.set(rows[part])), gained = subtract(whole, old);
            if (gained.empty()) return;
            auto move = [&](Row row) {
                classes.replace(row, whole);
                gains.push_back({row, gained});
                tuples += gained.size();
            };
            if (old.empty()) return move(rows[part]);
            old.for_each([&](Code member) { move(classes.keys().find(&member)); });
        });
    }

    Delta gains;
    size_t tuples = 0;
    Buffer<Code> newcomers;
};

}  // namespace

void Relation::commit_equivalences(Delta& gains, Workers& workers) {
    Mergers mergers;
    for (Index& staged : staged_) {
        if (staged.rows() == 0) continue;
        mergers.add(staged, primary_, workers);
        staged.free_sets(workers);
    }
    const KeyTable& parts = mergers.parts;
    for (Row part = 0; journal_ && part < parts.rows(); ++part, workers.tick()) {
        note_key(parts.key(part));
        primary_.set(primary_.keys().find(parts.key(part))).for_each([&](Code member) {
            note_key(&member);
        });
    }
    Buffer<Row> rows;  // by part
    primary_.insert_keys(parts.key(0), parts.rows(), rows.extend(parts.rows()), workers);
    Index groups = mergers.groups(workers);
    std::vector<Uniter> uniters(workers.count());
    workers.for_ranges(groups.rows(), 32, [&](unsigned worker, size_t begin, size_t end) {
        for (Row group = begin; group < end; ++group)
            uniters[worker].unite(groups.set(group), rows, primary_);
    });
    groups.free_sets(workers);
    for (Uniter& uniter : uniters)
        append_moved(gains, uniter.gains, workers), size_ += uniter.tuples;
}

}  // namespace hornbeam
