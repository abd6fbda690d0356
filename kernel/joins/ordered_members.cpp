#include "joins/ordered_members.h"

namespace hornbeam {

std::span<const Code> OrderedMembers::within(SetView set, std::span<const Stretch> stretches,
                                             Type type, Buffer<Code>& scratch) {
    // To sort a set pays only if it comes again.
    if (has_interned(set, type) && entry_for(set).second) return set.list(scratch);
    scratch.clear();
    for (Stretch stretch : stretches) take(set, stretch, type, false, ~size_t{0}, scratch);
    return {scratch.data(), scratch.size()};
}

bool OrderedMembers::take(SetView set, Stretch& rest, Type type, bool descends, size_t most,
                          Buffer<Code>& out) {
    Word zero = rank_of(0, type);
    Word last_inline = zero + (is_numeric(type) ? values_.inline_limit() - 1 : ~Code{0});
    size_t start = out.size();
    auto room = [&] { return most - (out.size() - start); };

    // In the order of ranks there are interned numbers, then the inline ones, then interned again.
    const Ranked* interned = has_interned(set, type) ? &sorted(set, type) : nullptr;
    auto take_interned = [&](bool is_above) {
        if (!interned || (is_above ? rest.last <= last_inline : rest.first >= zero)) return;
        Word first = is_above ? std::max(rest.first, last_inline + 1) : rest.first;
        Word last = is_above ? rest.last : std::min(rest.last, zero - 1);
        auto begin = std::ranges::lower_bound(*interned, std::pair(first, Code{0}));
        auto end = std::upper_bound(begin, interned->end(), std::pair(last, ~Code{0}));
        while (begin != end && room()) out.push_back((descends ? --end : begin++)->second);
    };
    take_interned(descends);
    if (rest.last >= zero && rest.first <= last_inline && room())
        set.append_between(std::max(rest.first, zero) - zero,
                           std::min(rest.last, last_inline) - zero, out, room(), descends);
    take_interned(!descends);
    if (room()) return false;

    Code code = out[out.size() - 1];
    Word reached = rank_of(is_numeric(type) ? values_.word(code) : code, type);
    if (reached == (descends ? rest.first : rest.last)) return false;
    descends ? rest.last = reached - 1 : rest.first = reached + 1;
    return true;
}

bool OrderedMembers::has_interned(SetView set, Type type) const {
    return is_numeric(type) && values_.interned_words() && !values_.is_inline(set.greatest());
}

const OrderedMembers::Ranked& OrderedMembers::sorted(SetView set, Type type) {
    Sorted& entry = entry_for(set).first;
    if (entry.type == type) return entry.interned;
    entry.type.reset(), entry.interned.clear(), scratch_.clear();
    set.append_between(values_.inline_limit(), ~Code{0}, scratch_);
    for (Code code : scratch_) entry.interned.emplace_back(rank_of(values_.word(code), type), code);
    std::ranges::sort(entry.interned);
    entry.type = type;
    return entry.interned;
}

std::pair<OrderedMembers::Sorted&, bool> OrderedMembers::entry_for(SetView set) {
    if (members_ > most_members_) {
        std::erase_if(known_, [](const auto& entry) { return !entry.second.set.is_shared(); });
        members_ = 0;
        for (const auto& entry : known_) members_ += entry.second.set.size();
        most_members_ = 2 * members_ + 4096;
    }
    auto [entry, is_new] = known_.try_emplace(set.bits());
    if (is_new) entry->second.set = Set(set), members_ += set.size();
    return {entry->second, is_new};
}

}  // namespace hornbeam
