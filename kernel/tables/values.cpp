// Many values at a time, so that their cache misses overlap.
#include "tables/values.h"

namespace hornbeam {
namespace {

constexpr size_t kGroup = 128;

// Calls `visit(sought, likely id)` for each, once what a search for it reads is on its way.
template <class Value, class Visit>
void with_prefetching(const Interner<Value>& table, std::span<const Sought> all, Visit visit) {
    constexpr bool kIsText = std::is_same_v<Value, Text>;
    auto hash = [](const Sought& sought) { return kIsText ? sought.word : mix(sought.word); };
    Code likely[kGroup];
    for (size_t begin = 0; begin < all.size(); begin += kGroup) {
        std::span<const Sought> group = all.subspan(begin, std::min(kGroup, all.size() - begin));
        for (const Sought& sought : group) table.prefetch(hash(sought));
        for (size_t i = 0; i < group.size(); ++i)
            if ((likely[i] = table.likely(hash(group[i]))) != kNoCode)
                fetch_ahead(&table[likely[i]]);
        if constexpr (kIsText) {
            for (size_t i = 0; i < group.size(); ++i) {
                if (likely[i] == kNoCode || group[i].text.size() <= Text::kShort) continue;
                std::string_view text = table[likely[i]];
                fetch_ahead(text.data()), fetch_ahead(text.data() + text.size());
            }
        }
        for (size_t i = 0; i < group.size(); ++i) visit(group[i], likely[i]);
    }
}

}  // namespace

std::span<Sought> Values::find_all(Type type, std::span<Sought> all) const {
    size_t missing = 0;
    auto settle = [&](const Sought& sought, Code code) {
        *sought.code = code;
        if (code == kNoCode) all[missing++] = sought;
    };
    if (is_numeric(type)) {
        with_prefetching(words_, all, [&](const Sought& sought, Code id) {
            settle(sought, id == kNoCode               ? kNoCode
                           : words_[id] == sought.word ? inline_limit_ + id
                                                       : find_word(sought.word));
        });
    } else {
        const Interner<Text>& table = type == Type::kSymbol ? symbols_ : records_;
        with_prefetching(table, all, [&](const Sought& sought, Code id) {
            bool is_settled = id == kNoCode || table[id] == sought.text;
            settle(sought, is_settled ? id : table.find(sought.text, sought.word));
        });
    }
    return all.first(missing);
}

void Values::encode_all(Type type, std::span<const Sought> all) {
    if (is_numeric(type))
        return with_prefetching(words_, all, [&](const Sought& sought, Code) {
            *sought.code = encode_word(sought.word);
        });
    Interner<Text>& table = type == Type::kSymbol ? symbols_ : records_;
    with_prefetching(table, all, [&](const Sought& sought, Code) {
        *sought.code = intern(table, sought.text, sought.word);
    });
}

}  // namespace hornbeam
