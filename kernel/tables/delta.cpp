#include "tables/delta.h"

#include "support/bulk.h"

namespace hornbeam {
namespace {

constexpr size_t kPiece = 1024, kAhead = 16, kFewGains = 32;

void coalesce_few(Delta& delta) {
    size_t kept = 0;
    for (Gain& each : delta) {
        Gain gain = std::move(each);
        Gain* same = std::ranges::find(delta.begin(), delta.begin() + kept, gain.row, &Gain::row);
        same == delta.begin() + kept ? void(delta[kept++] = std::move(gain))
                                     : same->values.unite(gain.values);
    }
    delta.cut(kept);
}

}  // namespace

void append_copies(Delta& to, const Delta& from, Workers& workers) {
    extend(to, from.size(), kPiece, workers, [&](Gain* added, size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) {
            if (i + kAhead < end) from[i + kAhead].values.prefetch();
            new (added + i) Gain(from[i]);
        }
    });
}

void append_moved(Delta& to, Delta& from, Workers& workers) {
    if (to.empty()) return to.swap(from);
    extend(to, from.size(), 4 * kPiece, workers, [&](Gain* added, size_t begin, size_t end) {
        std::uninitialized_move(from.begin() + begin, from.begin() + end, added + begin);
    });
    from.cut(0);
}

void clear(Delta& delta, Workers& workers) {
    Workers::Uninterrupted whole(workers);
    workers.for_ranges(delta.size(), kPiece / 2, [&](unsigned, size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) {
            if (i + kAhead < end) delta[i + kAhead].values.prefetch();
            std::destroy_at(&delta[i]);
        }
    });
    delta.cut(0);
}

void coalesce(Delta& delta, Workers& workers) {
    if (delta.size() < 2) return;
    if (delta.size() <= workers.grain(kFewGains)) return coalesce_few(delta);
    Buffer<Row> places;
    extend(places, delta.size(), 4 * kPiece, workers, [&](Row* rows, size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) rows[i] = delta[i].row;
    });
    KeyTable rows(1);
    rows.insert(places.data(), places.size(), places.data(), workers);
    if (rows.rows() == delta.size()) return;
    Delta united;
    grow(united, rows.rows(), workers);
    for_each_by_owner(places, workers, [&](std::span<const size_t> own) {
        for (size_t i : own) fetch_ahead(&united[places[i]]), delta[i].values.prefetch();
        for (size_t i : own) {
            Gain gain = std::move(delta[i]), &into = united[places[i]];
            into.row = gain.row;
            into.values.empty() ? void(into.values = std::move(gain.values))
                                : into.values.unite(gain.values);
        }
    });
    delta.cut(0);
    delta.swap(united);
}

}  // namespace hornbeam
