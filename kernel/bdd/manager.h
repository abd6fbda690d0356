// Owns the nodes: runs operations on them, collects the garbage and grows the tables.
#pragma once

#include <map>
#include <memory>

#include "bdd/graph.h"
#include "bdd/solver.h"

namespace hornbeam::bdd {

class Manager;

// Keeps a node alive. Handles may be copied and dropped on any thread at any time.
class Handle {
public:
    Handle(std::shared_ptr<Manager> manager, Id id);
    Handle(const Handle& other) : Handle(other.manager_, other.id_) {}
    Handle& operator=(const Handle&) = delete;
    ~Handle();

    Id id() const { return id_; }
    Manager& manager() const { return *manager_; }

private:
    friend class Manager;
    const std::shared_ptr<Manager> manager_;
    const Id id_;
    Handle *previous_ = nullptr, *next_ = nullptr;
};

struct OutOfMemory : std::runtime_error {
    using runtime_error::runtime_error;
};

// One term of a linear constraint: a column, read as a number, times a factor.
using LinearTerm = std::pair<Variables, int64_t>;

// Public methods may be called from any thread; they take turns. If one throws, all handles keep
// their meaning.
class Manager : public std::enable_shared_from_this<Manager> {
public:
    static constexpr size_t kMostVariables = 8192;  // operations recurse once for each

    Manager(Workers& workers, size_t most_bytes);

    Variable add_variables(const std::vector<Level>& levels);  // ascending; returns the first
    Variables order();
    Handle constant(bool value) { return {shared_from_this(), value}; }
    Handle variable(Variable variable);

    Handle apply(uint32_t truth_table, const Handle& a, const Handle& b);
    Handle if_then_else(const Handle& condition, const Handle& a, const Handle& b);
    Handle simplify(const Handle& f, const Handle& assumption);
    Handle relprod(const Handle& a, const Handle& b, const Variables& quantified);
    Handle rename(const Handle& f, const Variables& from, const Variables& to);
    Handle compose(const Handle& f, const Variables& variables,
                   const std::vector<const Handle*>& functions);

    // In build.cpp.
    Handle from_tuples(const Tuples& tuples, const Fields& fields);
    Handle from_graph(const Graph& graph, const Variables& variable_for);
    Handle linear(const std::vector<LinearTerm>& terms, int64_t constant,
                  bool is_equation);  // = or <=

    Graph to_graph(const Handle& f);
    bool evaluate(const Handle& f, const Variables& true_variables);

    // In reorder.cpp.
    void set_order(const Variables& order);
    void sift();

    size_t collect();  // returns the number of nodes left
    size_t steps();    // a measure of all the work so far

private:
    friend class Handle;
    friend class Reordering;
    using Lock = std::lock_guard<std::recursive_mutex>;

    Handle run(const std::function<Id(Solver&)>& operation, const LevelMap* map = nullptr);
    Id own(const Handle& f) const;
    uint32_t new_code();
    const LevelMap& remembered(uint32_t kind, std::vector<uint32_t> to);
    std::vector<Id> roots();
    size_t nodes_made() const;
    void make_room(bool must_grow);
    void rebuild(size_t capacity);
    void order_changed();

    Shared shared_;
    std::vector<std::unique_ptr<Solver>> solvers_;  // by worker
    size_t most_nodes_, alive_ = 2;                 // alive at the last collection
    Variables order_;
    std::vector<Level> levels_;  // by variable
    std::map<std::pair<uint32_t, std::vector<uint32_t>>, LevelMap> maps_;
    uint32_t next_code_ = kFirstFreeCode;
    Buffer<Id> renumbered_;  // scratch space of `to_graph`; all zeros between calls

    std::recursive_mutex turn_;
    bool is_running_ = false;
    std::mutex handles_mutex_;
    Handle* handles_ = nullptr;
};

}  // namespace hornbeam::bdd
