#include "joins/pipeline.h"

namespace hornbeam {
namespace {

struct Placed {
    uint32_t value, reg;
};
using Live = std::vector<Placed>;

Columns registers_of(const Live& live) {
    Columns all;
    for (Placed each : live) all.push_back(each.reg);
    return all;
}

size_t fold_of(const std::vector<Step>& steps, size_t at) {
    uint32_t row = steps[at].out[1];
    while (steps.at(at).op != Op::kFold || steps[at].in[0] != row) ++at;
    return at;
}

// Of each value, one more than the place of the last step in [at, end) that reads it.
std::vector<size_t> ends_of_use(const std::vector<Step>& steps, size_t at, size_t end) {
    std::vector<size_t> ends;
    for (; at < end; ++at)
        for (uint32_t value : steps[at].in) {
            if (value >= ends.size()) ends.resize(value + 1);
            ends[value] = at + 1;
        }
    return ends;
}

// Handles the steps from `at` to `end`, which are the whole join or the inside of an aggregate.
void assign_registers(Pipeline& pipeline, size_t at, size_t end, Live live) {
    std::vector<size_t> ends = ends_of_use(pipeline.steps, at, end);
    for (size_t last; at < end; at = last + 1) {
        Step& step = pipeline.steps[at];
        last = step.op == Op::kAggregate ? fold_of(pipeline.steps, at) : at;
        auto is_dead = [&](uint32_t value) {
            return value >= ends.size() || ends[value] <= last + 1;
        };
        Live before = live;
        for (uint32_t& in : step.in) in = std::ranges::find(before, in, &Placed::value)->reg;
        std::erase_if(live, [&](Placed each) { return is_dead(each.value); });
        if (is_expanding(step.op)) {
            step.keep = registers_of(live);
            for (uint32_t reg = 0; reg < live.size(); ++reg) live[reg].reg = reg;
        }
        Columns busy = registers_of(is_expanding(step.op) ? live : before), values = step.out;
        for (uint32_t reg = 0; uint32_t& out : step.out) {
            while (std::ranges::count(busy, reg)) ++reg;
            if (!is_dead(out)) live.push_back({out, reg});
            out = reg++;
            pipeline.registers = std::max(pipeline.registers, reg);
        }
        if (!is_expanding(step.op)) step.keep = registers_of(live);
        if (step.op != Op::kAggregate) continue;

        std::vector<size_t> inside = ends_of_use(pipeline.steps, at + 1, last + 1);
        Live inner;
        for (auto [value, reg] : before)
            if (value < inside.size() && inside[value])
                inner.push_back({value, uint32_t(inner.size())}), step.bound.push_back(reg);
        step.word = last, step.out[1] = inner.size();
        inner.push_back({values[1], step.out[1]});
        pipeline.registers = std::max<uint32_t>(pipeline.registers, inner.size());
        assign_registers(pipeline, at + 1, last + 1, inner);
    }
}

}  // namespace

Pipeline::Pipeline(std::vector<Step> steps_over_values) : steps(std::move(steps_over_values)) {
    assign_registers(*this, 0, steps.size(), {});
}

}  // namespace hornbeam
