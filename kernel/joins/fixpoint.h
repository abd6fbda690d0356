// The loop that takes a stratum to its fixed point.
#pragma once

#include <deque>

#include "joins/agenda.h"
#include "joins/best_first.h"
#include "joins/executor.h"
#include "tables/front.h"

namespace hornbeam {

// Runs queries that read no delta, and commits their results.
void run_once(const std::vector<Trigger>& triggers, Planner& planner, Store& store, Meter& meter,
              Workers& workers);
// Builds the indexes that the pipeline reads.
void prepare(std::shared_ptr<const Pipeline> pipeline, Store& store, Workers& workers);

// Sweeps and rounds alternate. In a sweep, some queries take new tuples key by key, in
// the order of the graph. In a round, the others take all that is new since the last round. Each
// sees every new tuple exactly once, and joins it with all that is known by then.
//
// Order saves only the repeated visits to a key. While there are few, because the sets are small,
// a sweep takes all keys at once instead: that needs no graph, and gives the workers large jobs.
//
// A round visits only the queries whose delta has tuples. It may come in phases, each of which sees
// what those before it have committed.
//
// Relations that keep best values also start in rounds, and go best first if those prove wasteful.
class Fixpoint {
public:
    // `places` has, for each relation that sweeps read, the columns that name a node of the graph.
    Fixpoint(Store& store, const std::vector<std::string>& relations,
             const std::map<std::string, Columns>& places, const std::vector<Edges>& edges,
             Meter& meter);

    // For relations that were at the fixed point before: only what `seeds` add to them is new.
    void start_from(std::map<std::string, const Relation*> seeds) { seeds_ = std::move(seeds); }

    // Copies each new tuple to `history`, which has one more column: a time after its premises'.
    void keep_history(const std::string& relation, Relation& history);

    // What `offers` has, and what the rules derive for it, goes through a front.
    void add_front(const std::string& offers, const std::string& kept, const std::string& dead,
                   Columns key, std::vector<Front::Test> tests, Workers& workers);

    // Makes `run` give up if the rounds keep coming back to the keys of a `watched` relation,
    // unless one of the `refusals` has a tuple by then.
    void limit_patience(const std::vector<std::string>& watched,
                        const std::vector<std::string>& refusals);

    enum class End { kFixedPoint, kSizeLimit, kWasteful };
    // A size limit ends it after the round in which a relation reaches that.
    End run(const std::vector<Trigger>& triggers, Planner& planner,
            const std::map<std::string, size_t>& size_limits, Workers& workers);

    size_t steps() const { return steps_; }  // rounds, and visits to a rank

private:
    struct Feed {
        std::vector<Query*> queries;  // those that read it
        Delta delta;
        size_t commits = 0;     // since they last did
        bool is_whole = false;  // the delta is all that the relation has
    };
    struct Member {
        Relation* relation;
        Relation* history = nullptr;
        std::optional<Columns> place;
        size_t size = 0;  // as of its last commit
        size_t size_limit = ~size_t{0};
        size_t visits = 0, last_visits = 0;  // of sweeps to its keys, before there was an order
        bool is_watched = false;
        Feed sweep;
        std::vector<Feed> phases;
    };

    void note_time(const Member& member, const Delta& gains);
    void record(uint32_t member, Delta& gains, Workers& workers);
    bool needs_order(Member& member, size_t visits);
    void watch(Member& member, size_t visits);
    void rank(const Member& member, const Delta& gains, Workers& workers);
    bool put_off(uint32_t member, Delta& gains, Workers& workers);
    void release_best();
    void visit_next_rank(Executor& executor, Workers& workers);
    void run_phase(size_t phase, Executor& executor, Workers& workers);
    void run_feeds(std::vector<uint32_t>& members, auto feed_of, Executor& executor,
                   Workers& workers);
    void settle(Front& front, Workers& workers);
    void start(Workers& workers);
    void commit(Executor& executor, Workers& workers);

    Store& store_;
    Meter& meter_;
    std::optional<std::map<std::string, const Relation*>> seeds_;
    std::vector<Edges> edges_;
    std::optional<KeyOrder> order_;  // made when first needed
    std::vector<Member> members_;
    std::map<const Relation*, uint32_t> member_of_;
    std::deque<Query> queries_;
    std::deque<std::pair<Relation*, Front>> fronts_;  // each with its offers
    Agenda agenda_;
    std::optional<BestFirst> best_first_;  // once rounds have proved wasteful
    std::vector<const Relation*> refusals_;
    std::vector<std::vector<uint32_t>> changed_;  // by phase, the members that await it
    std::vector<uint32_t> due_;                   // the members whose sweep has a delta
    Delta gains_;
    std::vector<Code> key_;
    Buffer<Rank> ranks_;
    End end_ = End::kFixedPoint;  // anything else ends the loop
    size_t steps_ = 0;
};

}  // namespace hornbeam
