// Commits to a relation that keeps one value for each key, the least or the greatest.
#include "tables/relation.h"

namespace hornbeam {

void Relation::commit_best(Delta& gains, Workers& workers) {
    gather_staged(workers);
    Index& offers = staged_[0];
    Buffer<Row> rows;
    primary_.insert_keys(offers.keys().key(0), offers.rows(), rows.extend(offers.rows()), workers);
    struct alignas(64) Harvest {
        Delta gains;
        double largest = 0;
    };
    std::vector<Harvest> harvests(workers.count());
    Type type = types[layout.value];
    workers.for_ranges(
        offers.rows(), 2 * Index::kBatch, [&](unsigned worker, size_t begin, size_t end) {
            for (size_t i = begin; i < end; ++i) fetch_ahead(&primary_.sets()[rows[i]]);
            Harvest& harvest = harvests[worker];
            for (size_t i = begin; i < end; ++i) {
                SetView old = primary_.set(rows[i]), best = old;
                offers.set(i).for_each([&](Code code) {
                    harvest.largest =
                        std::max(harvest.largest, magnitude(ranking->values->word(code), type));
                    if (best.empty() || merit(code) < merit(best.only()))
                        best = SetView::single(code);
                });
                if (best.bits() == old.bits()) continue;
                primary_.replace(rows[i], Set(best));
                harvest.gains.push_back({rows[i], Set(best)});
            }
        });
    size_ = primary_.rows();
    offers.free_sets(workers);
    for (Harvest& harvest : harvests) {
        append_moved(gains, harvest.gains, workers);
        largest_offered = std::max(largest_offered, harvest.largest);
    }
}

}  // namespace hornbeam
