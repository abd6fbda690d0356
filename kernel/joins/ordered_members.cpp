#include "joins/ordered_members.h"

namespace hornbeam {
namespace {

constexpr size_t kFewMembers = 16;  // to test them all costs less than to seek
constexpr Word kSignBit = Word{1} << 63;

// A word whose unsigned order is that of the values.
Word rank_of(Word word, Type type) {
    return type == Type::kFloat ? float_rank(word) : type == Type::kNumber ? word ^ kSignBit : word;
}

}  // namespace

std::span<const Code> OrderedMembers::between(SetView set, std::optional<Word> low,
                                              std::optional<Word> high, Type type,
                                              const Values& values, Buffer<Code>& scratch) {
    if (set.size() <= kFewMembers) return set.list(scratch);
    Word from = low ? rank_of(*low, type) : 0, to = high ? rank_of(*high, type) : ~Word{0};
    Word zero = rank_of(0, type), last_inline = zero + values.inline_limit() - 1;
    scratch.clear();
    if (from <= to && to >= zero && from <= last_inline)
        set.append_between(std::max(from, zero) - zero, std::min(to, last_inline) - zero, scratch);
    if (values.interned_words() == 0) return {scratch.data(), scratch.size()};

    size_t inline_count = scratch.size();
    if (members_ > most_members_) forget_abandoned();
    auto [entry, is_new] = known_.try_emplace(set.bits());
    Sorted& sorted = entry->second;
    if (sorted.type != type) set.append_between(values.inline_limit(), ~Code{0}, scratch);
    if (is_new) {
        sorted.set = Set(set), members_ += set.size();
        return {scratch.data(), scratch.size()};
    }
    if (std::exchange(sorted.type, type) != type) {
        sorted.ranked.clear();
        for (size_t i = inline_count; i < scratch.size(); ++i)
            sorted.ranked.emplace_back(rank_of(values.word(scratch[i]), type), scratch[i]);
        std::ranges::sort(sorted.ranked);
        scratch.resize(inline_count);
    }
    for (auto at = std::ranges::lower_bound(sorted.ranked, std::pair(from, Code{0}));
         at != sorted.ranked.end() && at->first <= to; ++at)
        scratch.push_back(at->second);
    return {scratch.data(), scratch.size()};
}

void OrderedMembers::forget_abandoned() {
    std::erase_if(known_, [](const auto& entry) { return !entry.second.set.is_shared(); });
    members_ = 0;
    for (const auto& entry : known_) members_ += entry.second.set.size();
    most_members_ = 2 * members_ + 4096;
}

}  // namespace hornbeam
