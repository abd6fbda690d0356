#include "bdd/manager.h"

namespace hornbeam::bdd {
namespace {

constexpr size_t kNodesPerCacheEntry = 4;
constexpr size_t kBytesPerNode =
    NodeTable::kBytesPerNode + sizeof(Cache::Entry) / kNodesPerCacheEntry;
// Below this, growing costs less than collecting would.
constexpr size_t kSmallTable = size_t{1} << 20;
enum : uint32_t { kQuantifying, kRenaming };

}  // namespace

Handle::Handle(std::shared_ptr<Manager> manager, Id id) : manager_(std::move(manager)), id_(id) {
    std::lock_guard lock(manager_->handles_mutex_);
    if ((next_ = std::exchange(manager_->handles_, this))) next_->previous_ = this;
}

Handle::~Handle() {
    std::lock_guard lock(manager_->handles_mutex_);
    (previous_ ? previous_->next_ : manager_->handles_) = next_;
    if (next_) next_->previous_ = previous_;
}

Manager::Manager(Workers& workers, size_t most_bytes)
    : shared_(workers),
      most_nodes_(std::bit_floor(std::clamp(most_bytes / kBytesPerNode, NodeTable::kLeastCapacity,
                                            NodeTable::kMostCapacity))) {
    for (unsigned worker = 0; worker < workers.count(); ++worker)
        solvers_.push_back(std::make_unique<Solver>(shared_, worker));
    shared_.cache.resize(shared_.nodes.capacity() / kNodesPerCacheEntry);
}

// Nodes cannot be collected under a running operation, since its stack holds unrooted ones. So
// one that fills the table is abandoned and run again, in a table that is emptier or larger.
Handle Manager::run(const std::function<Id(Solver&)>& operation, const LevelMap* map) {
    if (is_running_) throw std::runtime_error("a signal handler used a manager that was at work");
    for (bool is_retry = false;; is_retry = true) {
        if (8 * (alive_ + nodes_made()) > 7 * shared_.nodes.capacity() && 8 * nodes_made() > alive_)
            make_room(false);
        size_t garbage_before = nodes_made();
        shared_.map = map, shared_.stopped = shared_.finished = shared_.someone_idle = false;
        Id result = kFalse;
        is_running_ = true;
        shared_.workers.share([&](unsigned worker) {
            if (worker) return solvers_[worker]->help();
            try {
                solvers_[0]->begin();
                result = operation(*solvers_[0]);
            } catch (...) {
                shared_.failure = std::current_exception();
            }
            shared_.finished = true, is_running_ = false;
        });
        if (shared_.failure) std::rethrow_exception(std::exchange(shared_.failure, nullptr));
        if (!shared_.stopped) return {shared_from_this(), result};
        bool can_grow = shared_.nodes.capacity() < most_nodes_;
        if (!can_grow && is_retry && garbage_before == 0)
            throw OutOfMemory("the BDD nodes do not fit in the memory limit");
        make_room(is_retry || nodes_made() > 2 * garbage_before);
    }
}

size_t Manager::nodes_made() const {
    size_t made = 0;
    for (const auto& solver : solvers_) made += solver->supply.used;
    return made;
}

std::vector<Id> Manager::roots() {
    std::lock_guard lock(handles_mutex_);
    std::vector<Id> ids;
    for (Handle* handle = handles_; handle; handle = handle->next_) ids.push_back(handle->id_);
    return ids;
}

void Manager::make_room(bool must_grow) {
    size_t capacity = shared_.nodes.capacity();
    alive_ = shared_.nodes.mark(roots(), shared_.workers);
    shared_.cache.forget_unmarked(shared_.nodes, shared_.workers);
    if (capacity < shared_.workers.grain(kSmallTable))
        capacity = std::min(4 * capacity, kSmallTable);
    else if (must_grow || 2 * alive_ > capacity)
        capacity *= 2;
    rebuild(std::min(capacity, most_nodes_));
}

void Manager::rebuild(size_t capacity) {
    for (auto& solver : solvers_) solver->supply = {};
    try {
        shared_.nodes.reserve(capacity);
        if (shared_.cache.size() < capacity / kNodesPerCacheEntry)
            shared_.cache.resize(capacity / kNodesPerCacheEntry);
    } catch (const std::bad_alloc&) {
        most_nodes_ = shared_.nodes.capacity();
    }
    shared_.nodes.rebuild(shared_.nodes.capacity(), shared_.workers);
}

size_t Manager::collect() {
    Lock lock(turn_);
    alive_ = shared_.nodes.mark(roots(), shared_.workers);
    shared_.cache.forget_unmarked(shared_.nodes, shared_.workers);
    rebuild(shared_.nodes.capacity());
    return alive_ - 2;
}

size_t Manager::steps() {
    Lock lock(turn_);
    size_t steps = 0;
    for (const auto& solver : solvers_) steps += solver->steps;
    return steps;
}

Variable Manager::add_variables(const std::vector<Level>& levels) {
    Lock lock(turn_);
    Variable first = order_.size();
    if (first + levels.size() > kMostVariables)
        throw std::length_error("more than 8,192 BDD variables");
    Variables order = order_;
    for (size_t i = 0; i < levels.size(); ++i) {
        if (levels[i] > order.size()) throw std::invalid_argument("no such level");
        order.insert(order.begin() + levels[i], first + i);
    }
    std::swap(order, order_);
    levels_.resize(order_.size());
    for (Level level = 0; level < order_.size(); ++level) levels_[order_[level]] = level;
    if (std::ranges::equal(order, std::span(order_).first(first))) return first;

    alive_ = shared_.nodes.mark(roots(), shared_.workers);
    shared_.nodes.for_each_marked(0, shared_.nodes.capacity() / 64, [&](Id id) {
        shared_.nodes[id].level = levels_[order[shared_.nodes[id].level]];
    });
    order_changed();
    return first;
}

void Manager::order_changed() {
    maps_.clear();
    shared_.cache.clear();
    rebuild(shared_.nodes.capacity());
}

Variables Manager::order() {
    Lock lock(turn_);
    return order_;
}

Id Manager::own(const Handle& f) const {
    if (&f.manager() != this)
        throw std::invalid_argument("the function belongs to another manager");
    return f.id();
}

uint32_t Manager::new_code() {
    if (next_code_ == kThirdNode) maps_.clear(), shared_.cache.clear(), next_code_ = kFirstFreeCode;
    return next_code_++;
}

// The same map gets the same code each time, so that one operation can use another's results.
const LevelMap& Manager::remembered(uint32_t kind, std::vector<uint32_t> to) {
    if (maps_.size() > 4096) maps_.clear();
    auto found = maps_.find({kind, to});
    return found != maps_.end() ? found->second : maps_[{kind, to}] = {new_code(), to};
}

Handle Manager::variable(Variable variable) {
    Lock lock(turn_);
    Level level = levels_.at(variable);
    return run([&](Solver& solver) { return solver.make(level, kFalse, kTrue); });
}

Handle Manager::apply(uint32_t table, const Handle& first, const Handle& second) {
    Lock lock(turn_);
    Id a = own(first), b = own(second);
    return run([&](Solver& solver) {
        if (table == kAnd) return solver.apply<kAnd>(a, b);
        if (table == kOr) return solver.apply<kOr>(a, b);
        if (table == kXor) return solver.apply<kXor>(a, b);
        if (table == kDiff) return solver.apply<kDiff>(a, b);
        auto row = [&](uint32_t values) {
            return solver.if_then_else(b, values >> 1 & 1, values & 1);
        };
        return solver.if_then_else(a, row(table >> 2), row(table));
    });
}

Handle Manager::if_then_else(const Handle& condition, const Handle& a, const Handle& b) {
    Lock lock(turn_);
    return run([&](Solver& solver) { return solver.if_then_else(own(condition), own(a), own(b)); });
}

Handle Manager::simplify(const Handle& f, const Handle& assumption) {
    Lock lock(turn_);
    return run([&](Solver& solver) { return solver.simplify(own(f), own(assumption)); });
}

Handle Manager::relprod(const Handle& a, const Handle& b, const Variables& quantified) {
    Lock lock(turn_);
    std::vector<uint32_t> to;
    for (Variable variable : quantified) {
        to.resize(std::max<size_t>(to.size(), levels_.at(variable) + 1));
        to[levels_[variable]] = 1;
    }
    return run([&](Solver& solver) { return solver.relprod(own(a), own(b)); },
               &remembered(kQuantifying, to));
}

Handle Manager::rename(const Handle& f, const Variables& from, const Variables& into) {
    Lock lock(turn_);
    std::vector<uint32_t> to;
    for (size_t i = 0; i < from.size(); ++i) {
        while (to.size() <= levels_.at(from[i])) to.push_back(to.size());
        to[levels_[from[i]]] = levels_.at(into.at(i));
    }
    return run([&](Solver& solver) { return solver.rename(own(f)); }, &remembered(kRenaming, to));
}

Handle Manager::compose(const Handle& f, const Variables& variables,
                        const std::vector<const Handle*>& functions) {
    Lock lock(turn_);
    LevelMap map{new_code(), {}};  // never reused, since a collection may give its nodes away
    for (size_t i = 0; i < variables.size(); ++i) {
        map.to.resize(std::max<size_t>(map.to.size(), levels_.at(variables[i]) + 1), kNoId);
        map.to[levels_[variables[i]]] = own(*functions.at(i));
    }
    return run([&](Solver& solver) { return solver.compose(own(f)); }, &map);
}

Graph Manager::to_graph(const Handle& f) {
    Lock lock(turn_);
    Graph graph;
    graph.order = order_;
    renumbered_.resize(shared_.nodes.capacity());
    std::vector<Id> copied;
    auto copy = [&](auto& copy, Id id) -> Id {
        if (id <= kTrue || renumbered_[id]) return id <= kTrue ? id : renumbered_[id];
        Node node = shared_.nodes[id];
        __builtin_prefetch(&shared_.nodes[node.high]);
        __builtin_prefetch(&renumbered_[node.high]);
        node.low = copy(copy, node.low), node.high = copy(copy, node.high);
        shared_.workers.tick();
        graph.nodes.push_back(node);
        copied.push_back(id);
        return renumbered_[id] = graph.nodes.size() - 1;
    };
    try {
        graph.root = copy(copy, own(f));
    } catch (...) {
        renumbered_.clear();
        throw;
    }
    for (Id id : copied) renumbered_[id] = 0;
    return graph;
}

bool Manager::evaluate(const Handle& f, const Variables& true_variables) {
    Lock lock(turn_);
    std::vector<bool> is_true(order_.size());
    for (Variable variable : true_variables) is_true[levels_.at(variable)] = true;
    Id id = own(f);
    while (id > kTrue)
        id = is_true[shared_.nodes[id].level] ? shared_.nodes[id].high : shared_.nodes[id].low;
    return id;
}

}  // namespace hornbeam::bdd
