#include "joins/fixpoint.h"

namespace hornbeam {
namespace {

// Unites the gains of each row, so that the rules visit it once.
void coalesce(Delta& delta) {
    if (delta.size() < 2) return;
    std::ranges::sort(delta, {}, &Gain::row);
    size_t last = 0;
    for (size_t i = 1; i < delta.size(); ++i) {
        Gain gain = std::move(delta[i]);
        gain.row == delta[last].row ? delta[last].values.unite(gain.values)
                                    : void(delta[++last] = std::move(gain));
    }
    delta.resize(last + 1);
}

}  // namespace

void run_once(const Pipelines& pipelines, Store& store, Meter& meter, Workers& workers) {
    Executor executor(store, meter, workers);
    std::vector<BoundPipeline> bound;
    for (const Pipeline* pipeline : pipelines)
        executor.run(bound.emplace_back(*pipeline, store, meter, workers));
    for (const BoundPipeline& pipeline : bound) {
        Delta gains;
        executor.commit(pipeline, gains);
        pipeline.head().close_staging();
    }
}

void prepare(const Pipelines& pipelines, Store& store, Workers& workers) {
    Meter unread(false);
    for (const Pipeline* pipeline : pipelines) BoundPipeline(*pipeline, store, unread, workers);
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

bool Fixpoint::run(const Pipelines& ordered, const std::vector<Pipelines>& phases,
                   const std::map<std::string, size_t>& size_limits, Workers& workers) {
    changed_.resize(phases.size());
    for (Member& member : members_) {
        member.size_limit = ~size_t{0};
        member.sweep.pipelines.clear();
        member.phases.resize(phases.size());
        for (Feed& feed : member.phases) feed.pipelines.clear();
    }
    for (auto [relation, limit] : size_limits)
        members_[member_of_.at(&store_[relation])].size_limit = limit;
    auto reader = [&](const Pipeline* pipeline) {
        return &members_[member_of_.at(&store_[pipeline->steps[0].relation])];
    };
    for (const Pipeline* pipeline : ordered)
        reader(pipeline)->sweep.pipelines.emplace_back(*pipeline, store_, meter_, workers);
    for (size_t phase = 0; phase < phases.size(); ++phase)
        for (const Pipeline* pipeline : phases[phase])
            reader(pipeline)->phases[phase].pipelines.emplace_back(*pipeline, store_, meter_,
                                                                   workers);

    if (steps_ == 0) start(workers);
    Executor executor(store_, meter_, workers);
    // Sweeps read no recursive relation but through its delta, so only a round needs fresh plans.
    auto is_awaited = [](const std::vector<uint32_t>& members) { return !members.empty(); };
    auto is_sweeping = [&] { return !due_.empty() || !agenda_.empty(); };
    for (outgrown_ = false; is_sweeping() || std::ranges::any_of(changed_, is_awaited); ++steps_) {
        if (is_sweeping()) {
            visit_next_rank(executor);
            commit(executor, workers);
            continue;
        }
        if (outgrown_) return false;
        // The first phase derives, and comes last so that it reads only what the others passed.
        for (size_t turn = 1; turn <= phases.size(); ++turn) {
            run_phase(turn % phases.size(), executor);
            commit(executor, workers);
        }
    }
    for (Member& member : members_) {
        member.relation->close_staging();
        if (!member.history) continue;
        member.history->commit(gains_, workers);
        member.history->close_staging();
        gains_.clear();
    }
    return true;
}

void Fixpoint::start(Workers& workers) {
    if (!seeds_) {
        for (uint32_t i = 0; i < members_.size(); ++i)
            record(i, gains_ = members_[i].relation->everything(), workers);
        return;
    }
    for (auto [name, seed] : *seeds_) {
        store_[name].add_all(*seed, gains_, workers);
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

void Fixpoint::schedule(uint32_t index, const Delta& gains, Workers& workers) {
    if (!order_) order_.emplace(edges_, store_, workers);
    const Member& member = members_[index];
    auto [component, lap, inner] = turn_;
    ranks_.resize(Index::kBatch);
    Rank* ranks = ranks_.data();
    for (size_t first = 0; first < gains.size(); first += Index::kBatch) {
        size_t count = std::min(Index::kBatch, gains.size() - first);
        key_.clear();
        for (size_t i = 0; i < count; ++i)
            for (uint32_t column : *member.place)
                key_.push_back(member.relation->cell(gains[first + i].row, 0, column));
        order_->rank(key_.data(), count, ranks);
        std::vector<Visit>* visits = nullptr;
        for (size_t i = 0; i < count; ++i) {
            Rank rank = ranks[i];
            // What flows back along a loop waits until this lap of the loop is done.
            size_t its_lap = rank.component == component ? lap + (rank.inner < inner) : 0;
            if (i == 0 || rank != ranks[i - 1])
                visits = &agenda_[{rank.component, its_lap, rank.inner}];
            visits->push_back({index, gains[first + i]});
        }
    }
}

void Fixpoint::record(uint32_t index, Delta& gains, Workers& workers) {
    Member& member = members_[index];
    if (gains.empty()) return;
    if (member.history) note_time(member, gains);
    outgrown_ |= member.relation->size() > member.size_limit;
    Feed* last = nullptr;  // it can have the gains themselves, and the others get copies
    auto hand_to = [&](Feed& feed, std::vector<uint32_t>& awaiting) {
        if (feed.commits++ == 0) awaiting.push_back(index);
        if (last) last->delta.insert(last->delta.end(), gains.begin(), gains.end());
        last = &feed;
    };
    if (!member.sweep.pipelines.empty())
        order_ || member.relation->has_large_sets() ? schedule(index, gains, workers)
                                                    : hand_to(member.sweep, due_);
    for (size_t phase = 0; phase < member.phases.size(); ++phase)
        if (!member.phases[phase].pipelines.empty()) hand_to(member.phases[phase], changed_[phase]);
    if (last && last->delta.empty())
        std::swap(last->delta, gains);
    else if (last)
        last->delta.insert(last->delta.end(), std::move_iterator(gains.begin()),
                           std::move_iterator(gains.end()));
    gains.clear();
}

void Fixpoint::visit_next_rank(Executor& executor) {
    if (due_.empty()) {
        auto next = agenda_.extract(agenda_.begin());
        turn_ = next.key();
        for (Visit& visit : next.mapped()) {
            Feed& feed = members_[visit.member].sweep;
            if (feed.commits++ == 0) due_.push_back(visit.member);
            feed.delta.push_back(std::move(visit.gain));
        }
    }
    for (uint32_t index : due_) run_all(members_[index], members_[index].sweep, executor);
    due_.clear();
}

void Fixpoint::run_phase(size_t phase, Executor& executor) {
    turn_ = {};
    for (uint32_t index : changed_[phase])
        run_all(members_[index], members_[index].phases[phase], executor);
    changed_[phase].clear();
}

void Fixpoint::run_all(const Member& member, Feed& feed, Executor& executor) {
    if (std::exchange(feed.commits, 0) > 1 && member.relation->has_large_sets())
        coalesce(feed.delta);
    for (const BoundPipeline& pipeline : feed.pipelines) {
        executor.run(pipeline, feed.delta);
        written_.push_back(&pipeline);
    }
    feed.delta.clear();
}

void Fixpoint::commit(Executor& executor, Workers& workers) {
    for (const BoundPipeline* pipeline : written_) {
        executor.commit(*pipeline, gains_);
        if (!gains_.empty()) record(member_of_[&pipeline->head()], gains_, workers);
    }
    written_.clear();
}

}  // namespace hornbeam
