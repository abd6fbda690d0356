#include "joins/fixpoint.h"

#include "support/bulk.h"

namespace hornbeam {
namespace {

constexpr size_t kFreeVisits = 1 << 12;  // so few are never wasteful
constexpr size_t kVisitsPerBestValue = 2, kVisitsPerWatchedKey = 64;

}  // namespace

void run_once(const std::vector<Trigger>& triggers, Planner& planner, Store& store, Meter& meter,
              Workers& workers) {
    Executor executor(store, planner, meter, workers);
    std::deque<Query> queries;
    for (const Trigger& trigger : triggers)
        executor.add(queries.emplace_back(queries.size(), trigger, store));
    executor.run();
    executor.commit({});
    for (Query& query : queries) query.head.close_staging();
}

void prepare(std::shared_ptr<const Pipeline> pipeline, Store& store, Workers& workers) {
    Meter unread(false);
    BoundPipeline bound(pipeline, store, unread, 0);
    for (size_t at : bound.indexed) bound.build_index(at, workers);
}

Fixpoint::Fixpoint(Store& store, const std::vector<std::string>& relations,
                   const std::map<std::string, Columns>& places, const std::vector<Edges>& edges,
                   Meter& meter)
    : store_(store), meter_(meter), edges_(edges), members_(relations.size()) {
    for (uint32_t i = 0; i < relations.size(); ++i) {
        members_[i].relation = &store[relations[i]];
        if (places.contains(relations[i])) members_[i].place = places.at(relations[i]);
        member_of_[members_[i].relation] = i;
    }
}

Fixpoint::End Fixpoint::run(const std::vector<Trigger>& triggers, Planner& planner,
                            const std::map<std::string, size_t>& size_limits, Workers& workers) {
    size_t phases = 1;
    for (const Trigger& trigger : triggers) phases = std::max<size_t>(phases, trigger.phase + 1);
    changed_.resize(phases);
    for (Member& member : members_) member.phases.resize(phases);
    for (const Trigger& trigger : triggers) {
        Member& reader = members_[member_of_.at(&store_[trigger.delta])];
        Feed& feed = trigger.phase == Trigger::kSweep ? reader.sweep : reader.phases[trigger.phase];
        Query* first_form = trigger.is_same_rule ? queries_.back().first_form : nullptr;
        feed.queries.push_back(&queries_.emplace_back(queries_.size(), trigger, store_));
        if (first_form) queries_.back().first_form = first_form;
    }
    for (auto [relation, limit] : size_limits) {
        members_[member_of_.at(&store_[relation])].size_limit = limit;
        if (store_[relation].size() >= limit) end_ = End::kSizeLimit;
    }

    struct Diversions {  // they must not outlast the fronts, however the run ends
        decltype(fronts_)& fronts;
        ~Diversions() {
            for (auto& [offers, front] : fronts) offers->divert = nullptr;
        }
    } diversions{fronts_};
    start(workers);
    for (auto& [offers, front] : fronts_) {
        offers->divert = std::bind_front(&Front::offer, &front);
        front.offer(offers->primary(), workers);
        settle(front, workers);
    }
    Executor executor(store_, planner, meter_, workers);
    auto is_awaited = [](const std::vector<uint32_t>& members) { return !members.empty(); };
    auto is_sweeping = [&] { return !due_.empty() || !agenda_.empty(); };
    for (; end_ == End::kFixedPoint; ++steps_) {
        release_best();
        if (!is_sweeping() && std::ranges::none_of(changed_, is_awaited)) break;
        if (is_sweeping()) {
            visit_next_rank(executor, workers);
            commit(executor, workers);
            continue;
        }
        // The first phase derives, and comes last so that it reads only what the others passed.
        for (size_t turn = 1; turn <= phases; ++turn) {
            run_phase(turn % phases, executor, workers);
            commit(executor, workers);
        }
    }
    for (Member& member : members_) {
        member.relation->close_staging();
        if (!member.history) continue;
        member.history->commit(workers);
        member.history->close_staging();
    }
    return end_;
}

void Fixpoint::add_front(const std::string& offers, const std::string& kept,
                         const std::string& dead, Columns key, std::vector<Front::Test> tests,
                         Workers& workers) {
    fronts_.emplace_back(&store_[offers], Front(store_[kept], store_[dead], std::move(key),
                                                std::move(tests), store_.values, workers.count()));
}

void Fixpoint::settle(Front& front, Workers& workers) {
    front.settle(workers);
    for (Relation* relation : {&front.dead, &front.kept}) {
        relation->commit(gains_, workers);
        record(member_of_.at(relation), gains_, workers);
    }
}

void Fixpoint::limit_patience(const std::vector<std::string>& watched,
                              const std::vector<std::string>& refusals) {
    for (const std::string& name : watched)
        members_[member_of_.at(&store_[name])].is_watched = true;
    for (const std::string& name : refusals) refusals_.push_back(&store_[name]);
}

void Fixpoint::watch(Member& member, size_t visits) {
    size_t allowed = kVisitsPerWatchedKey * member.relation->primary().rows();
    if ((member.visits += visits) <= allowed) return;
    member.is_watched = false;
    if (end_ == End::kFixedPoint && std::ranges::none_of(refusals_, &Relation::size))
        end_ = End::kWasteful;
}

// Returns whether it has taken the gains of a relation that keeps best values.
bool Fixpoint::put_off(uint32_t index, Delta& gains, Workers& workers) {
    Member& member = members_[index];
    size_t allowed = workers.grain(kFreeVisits) + kVisitsPerBestValue * member.relation->size();
    if (!best_first_ && (member.visits += gains.size()) > allowed) best_first_.emplace();
    if (!best_first_ || member.phases[0].queries.empty()) return false;
    ranks_.clear();
    if (!best_first_->goes_by_value() && member.place) rank(member, gains, workers);
    best_first_->add(index, *member.relation, gains, {ranks_.data(), ranks_.size()});
    return true;
}

void Fixpoint::release_best() {
    while (best_first_ && !best_first_->empty() && changed_[0].empty())
        best_first_->take([&](uint32_t index, Gain gain) {
            Feed& feed = members_[index].phases[0];
            if (std::exchange(feed.commits, 1) == 0) changed_[0].push_back(index);
            feed.delta.push_back(std::move(gain));
        });
}

void Fixpoint::start(Workers& workers) {
    if (!seeds_) {
        for (uint32_t i = 0; i < members_.size(); ++i) {
            members_[i].relation->primary().list_all(gains_, workers);
            record(i, gains_, workers);
        }
        return;
    }
    for (auto [name, seed] : *seeds_) {
        store_[name].stage_all(*seed, workers);
        store_[name].commit(gains_, workers);
        record(member_of_.at(&store_[name]), gains_, workers);
    }
}

void Fixpoint::keep_history(const std::string& relation, Relation& history) {
    members_[member_of_.at(&store_[relation])].history = &history;
    history.open_staging(1);
}

void Fixpoint::note_time(const Member& member, const Delta& gains) {
    const KeyTable& keys = member.relation->primary().keys();
    Code now = store_.values.encode_word(store_.clock++);
    Word sets[Index::kBatch];
    for (size_t first = 0; first < gains.size(); first += Index::kBatch) {
        size_t count = std::min(Index::kBatch, gains.size() - first);
        key_.clear();
        for (size_t i = 0; i < count; ++i) {
            const Code* key = keys.key(gains[first + i].row);
            key_.insert(key_.end(), key, key + keys.width());
            key_.push_back(now);
            sets[i] = gains[first + i].values.bits();
        }
        member.history->staged(0).add(key_.data(), sets, count);
    }
}

void Fixpoint::rank(const Member& member, const Delta& gains, Workers& workers) {
    if (!order_) order_.emplace(edges_, store_, workers);
    ranks_.clear();
    extend(ranks_, gains.size(), 4 * Index::kBatch, workers,
           [&](Rank* ranks, size_t begin, size_t end) {
               order_->rank(*member.relation, *member.place, {&gains[begin], end - begin},
                            ranks + begin);
           });
}

void Fixpoint::record(uint32_t index, Delta& gains, Workers& workers) {
    Member& member = members_[index];
    if (gains.empty()) return;
    if (member.history) note_time(member, gains);
    if (member.relation->size() >= member.size_limit) end_ = End::kSizeLimit;
    if (member.is_watched) watch(member, gains.size());
    if (!seeds_) member.relation->drop_idle_indexes(workers);
    if (member.relation->ranking && put_off(index, gains, workers)) return;
    size_t tuples = member.relation->size() - std::exchange(member.size, member.relation->size());
    bool is_swept = !member.sweep.queries.empty();
    bool is_ordered = is_swept && !agenda_.is_resting(gains.size(), tuples) &&
                      (order_ || needs_order(member, gains.size()));
    Feed* last = nullptr;  // it can have the gains themselves, and the others get copies
    auto hand_to = [&](Feed& feed, std::vector<uint32_t>& awaiting) {
        if (feed.commits++ == 0)
            awaiting.push_back(index), feed.is_whole = !seeds_ && tuples == member.size;
        if (last) append_copies(last->delta, gains, workers);
        last = &feed;
    };
    if (is_swept && !is_ordered) hand_to(member.sweep, due_);
    for (size_t phase = 0; phase < member.phases.size(); ++phase)
        if (!member.phases[phase].queries.empty()) hand_to(member.phases[phase], changed_[phase]);
    if (is_ordered) {
        if (last) append_copies(last->delta, gains, workers);
        rank(member, gains, workers);
        agenda_.add(index, gains, ranks_);
    } else {
        last ? append_moved(last->delta, gains, workers) : clear(gains, workers);
    }
}

// Ranking a key costs about as much as a few visits to a small set. Rounds that are dying out will
// end sooner than that.
bool Fixpoint::needs_order(Member& member, size_t visits) {
    size_t keys = member.relation->primary().rows();
    bool is_steady = 8 * visits > 7 * std::exchange(member.last_visits, visits);
    return (member.visits += visits) > 4 * keys || member.relation->size() > 8 * keys ||
           (member.visits > visits && is_steady && member.relation->has_large_sets());
}

void Fixpoint::visit_next_rank(Executor& executor, Workers& workers) {
    if (due_.empty())
        agenda_.take([&](uint32_t index, Delta& gains) {
            Feed& feed = members_[index].sweep;
            if (feed.commits == 0) due_.push_back(index);
            feed.commits += gains.size();  // each may have come from another
            append_moved(feed.delta, gains, workers);
        });
    run_feeds(due_, [](Member& member) -> Feed& { return member.sweep; }, executor, workers);
}

void Fixpoint::run_phase(size_t phase, Executor& executor, Workers& workers) {
    agenda_.begin_sweep();
    run_feeds(
        changed_[phase], [&](Member& member) -> Feed& { return member.phases[phase]; }, executor,
        workers);
}

void Fixpoint::run_feeds(std::vector<uint32_t>& members, auto feed_of, Executor& executor,
                         Workers& workers) {
    for (uint32_t index : members) {
        Feed& feed = feed_of(members_[index]);
        if (std::exchange(feed.commits, 0) > 1 && members_[index].relation->has_large_sets())
            coalesce(feed.delta, workers);
        if (!feed.is_whole) continue;
        for (Query* query : feed.queries)
            if (Query& rule = *query->first_form;
                !rule.whole_form || feed.delta.size() < rule.whole_rows)
                rule.whole_form = query, rule.whole_rows = feed.delta.size();
    }
    for (uint32_t index : members) {
        Feed& feed = feed_of(members_[index]);
        for (Query* query : feed.queries)
            if (Query* whole = query->first_form->whole_form; !whole || whole == query)
                executor.add(*query, feed.delta);
    }
    executor.run();
    for (uint32_t index : members) {
        Feed& feed = feed_of(members_[index]);
        clear(feed.delta, workers);
        if (std::exchange(feed.is_whole, false))
            for (Query* query : feed.queries) query->first_form->whole_form = nullptr;
    }
    members.clear();
}

void Fixpoint::commit(Executor& executor, Workers& workers) {
    executor.commit([this, &workers](Relation& head, Delta& gains) {
        if (!gains.empty()) record(member_of_[&head], gains, workers);
    });
    for (auto& [offers, front] : fronts_) settle(front, workers);
}

}  // namespace hornbeam
