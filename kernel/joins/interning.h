// Finds the codes of a batch of values that a step has computed.
#pragma once

#include <vector>

#include "tables/values.h"

namespace hornbeam {

class Interning {
public:
    // A symbol or a record is written in parts.
    void append(std::string_view bytes) { text_.append(bytes); }
    void append(Word word) { std::memcpy(text_.extend(sizeof word), &word, sizeof word); }
    void end_value() { ends_.push_back(text_.size()); }

    // Writes a code for each of those, and starts afresh. Unless it `adds` them, new ones get
    // kNoCode.
    void finish(Type type, Values& dictionary, Word* out, bool adds = true) {
        codes_.resize(ends_.size());
        sought_.clear();
        for (size_t i = 0, start = 0; i < ends_.size(); start = ends_[i++])
            sought_.emplace_back(std::string_view(text_.data() + start, ends_[i] - start),
                                 &codes_[i]);
        text_.clear();
        ends_.clear();
        adds ? dictionary.encode_all(type, sought_) : void(dictionary.find_all(type, sought_));
        std::ranges::copy(codes_, out);
    }

    // Unless it `adds` them, numbers that are new get kNoCode.
    void encode_numbers(std::span<const Word> words, bool adds, Values& dictionary, Word* out) {
        Word limit = dictionary.inline_limit();
        if (std::ranges::all_of(words, [&](Word word) { return word < limit; }))
            return void(std::memmove(out, words.data(), words.size_bytes()));
        codes_.assign(words.begin(), words.end());
        sought_.clear();
        for (size_t i = 0; i < words.size(); ++i)
            if (words[i] >= limit) sought_.emplace_back(words[i], &codes_[i]);
        adds ? dictionary.encode_all(Type::kNumber, sought_)
             : void(dictionary.find_all(Type::kNumber, sought_));
        std::ranges::copy(codes_, out);
    }

private:
    Buffer<char> text_;
    std::vector<size_t> ends_;
    std::vector<Sought> sought_;
    std::vector<Code> codes_;
};

}  // namespace hornbeam
