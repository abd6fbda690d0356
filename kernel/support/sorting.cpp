#include "support/sorting.h"

#include <array>
#include <bit>
#include <ranges>

namespace hornbeam {
namespace {

constexpr size_t kShortRun = 64;      // comparing is quicker up to here
constexpr size_t kLongRun = 1 << 16;  // the least that workers split together
constexpr int kDigitBits = 8;

struct Part {
    std::span<Keyed> items;
    uint64_t least, greatest;
    std::array<size_t, 1 << kDigitBits> places;  // by digit
};

}  // namespace

void Sorter::sort_together(std::span<Keyed> items, const SetKeys& set_keys, Workers& workers) {
    std::vector<Sorter> sorters(workers.count());
    std::vector<Run>&open = sorters[0].runs_, for_one;
    size_t longest = std::max(workers.grain(kLongRun), items.size() / (8 * workers.count()));
    for (open.push_back({items, 0, false}); !open.empty(); workers.tick()) {
        Run run = open.back();
        open.pop_back();
        if (run.items.size() <= longest) {
            for_one.push_back(run);
            continue;
        }
        size_t parts = std::clamp<size_t>(4 * run.items.size() / kLongRun, 2, 4096);
        sorters[0].split(run, set_keys, parts, [&](auto visit) {
            workers.for_each_part(parts, [&](unsigned, size_t part) { visit(part); });
        });
    }
    sorters[0].scratch_ = {};
    workers.for_each_part(for_one.size(), [&](unsigned worker, size_t i) {
        sorters[worker].sort(for_one[i], set_keys, workers, worker);
    });
}

void Sorter::sort(Run whole, const SetKeys& set_keys, Workers& workers, unsigned worker) {
    if (whole.items.size() < 2) return;
    for (runs_.assign(1, whole); !runs_.empty(); workers.tick(worker)) {
        Run run = runs_.back();
        runs_.pop_back();
        run.items.size() <= kShortRun ? split_short(run, set_keys)
                                      : split(run, set_keys, 1, [](auto visit) { visit(0); });
    }
}

void Sorter::split_short(Run run, const SetKeys& set_keys) {
    std::span<Keyed> items = run.items;
    if (!run.has_keys) set_keys(items, run.level);
    std::ranges::sort(items, {}, &Keyed::key);
    for (size_t begin = 0, end = 0; begin < items.size(); begin = end) {
        while (end < items.size() && items[end].key == items[begin].key) ++end;
        if (end - begin > 1)
            runs_.push_back({items.subspan(begin, end - begin), run.level + 1, false});
    }
}

// Deals the items out by the first digit in which their keys differ.
void Sorter::split(Run run, const SetKeys& set_keys, size_t count, auto for_each_part) {
    Buffer<Part> parts(count);
    size_t size = run.items.size();
    for_each_part([&](size_t i) {
        std::span<Keyed> items = run.items.first(size * (i + 1) / count).subspan(size * i / count);
        if (!run.has_keys) set_keys(items, run.level);
        auto [least, greatest] = std::ranges::minmax(items | std::views::transform(&Keyed::key));
        parts[i].items = items, parts[i].least = least, parts[i].greatest = greatest;
    });
    uint64_t least = std::ranges::min_element(parts, {}, &Part::least)->least,
             spread = std::ranges::max_element(parts, {}, &Part::greatest)->greatest - least;
    if (spread == 0) return runs_.push_back({run.items, run.level + 1, false});
    int shift = std::max<int>(std::bit_width(spread), kDigitBits) - kDigitBits;
    auto digit = [=](const Keyed& each) { return (each.key - least) >> shift; };

    for_each_part([&](size_t i) {
        for (const Keyed& each : parts[i].items) ++parts[i].places[digit(each)];
    });
    for (size_t value = 0, end = 0; value <= spread >> shift; ++value) {
        size_t begin = end;
        for (Part& part : parts) end += std::exchange(part.places[value], end);
        if (end - begin > 1)
            runs_.push_back({run.items.subspan(begin, end - begin), run.level + !shift, shift > 0});
    }
    scratch_.clear();
    Keyed* dealt = scratch_.extend(size);
    for_each_part([&](size_t i) {
        for (const Keyed& each : parts[i].items) dealt[parts[i].places[digit(each)]++] = each;
    });
    for_each_part([&](size_t i) {
        std::span<Keyed> items = parts[i].items;
        std::copy_n(dealt + (items.data() - run.items.data()), items.size(), items.begin());
    });
}

}  // namespace hornbeam
