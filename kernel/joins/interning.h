// Interns a batch of new symbols or records. All that needs no lock is done before taking it.
#pragma once

#include <string>
#include <vector>

#include "tables/values.h"

namespace hornbeam {

class Interning {
public:
    void append(std::string_view bytes) { text_ += bytes; }
    void append(Word word) { text_.append(reinterpret_cast<const char*>(&word), sizeof word); }
    void end_value() {
        size_t start = values_.empty() ? 0 : values_.back().end;
        values_.push_back({text_.size(), hash_of(std::string_view(text_).substr(start))});
    }

    // Writes a code for each value, and starts afresh.
    void finish(Type type, Values& dictionary, Word* codes) {
        constexpr size_t kAhead = 16;
        std::lock_guard lock(dictionary.mutex);
        for (size_t i = 0, fetched = 0, start = 0; i < values_.size(); start = values_[i++].end) {
            for (; fetched < std::min(i + kAhead, values_.size()); ++fetched)
                dictionary.prefetch(type, values_[fetched].hash);
            std::string_view bytes = std::string_view(text_).substr(start, values_[i].end - start);
            codes[i] = dictionary.encode(type, bytes, values_[i].hash);
        }
        text_.clear();
        values_.clear();
    }

private:
    struct Value {
        size_t end;
        Word hash;
    };
    std::string text_;
    std::vector<Value> values_;
};

}  // namespace hornbeam
