// Interns a batch of new symbols or records. All that needs no lock is done before taking it.
#pragma once

#include <vector>

#include "tables/values.h"

namespace hornbeam {

class Interning {
public:
    void append(std::string_view bytes) { text_.append(bytes); }
    void append(Word word) { std::memcpy(text_.extend(sizeof word), &word, sizeof word); }
    void end_value() { ends_.push_back(text_.size()); }

    // Writes a code for each value, and starts afresh.
    void finish(Type type, Values& dictionary, Word* out) {
        codes_.resize(ends_.size());
        sought_.clear();
        for (size_t i = 0, start = 0; i < ends_.size(); start = ends_[i++])
            sought_.emplace_back(std::string_view(text_.data() + start, ends_[i] - start),
                                 &codes_[i]);
        {
            std::lock_guard lock(dictionary.mutex);
            dictionary.encode_all(type, sought_);
        }
        std::ranges::copy(codes_, out);
        text_.clear();
        ends_.clear();
    }

private:
    Buffer<char> text_;
    std::vector<size_t> ends_;
    std::vector<Sought> sought_;
    std::vector<Code> codes_;
};

}  // namespace hornbeam
