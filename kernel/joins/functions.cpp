#include "joins/functions.h"

#include <array>

#include "io/text.h"

namespace hornbeam {
namespace {

using Result = std::optional<Word>;
using enum Function;

Result holds(bool condition) { return condition ? Result(1) : std::nullopt; }

struct Batch {
    const Word* const* arguments;
    size_t rows;
    Word* out;
    uint32_t* passed;

    // Applies `f` to the first one, two or three arguments of each row, read as T.
    template <class T, class F>
    size_t map(F f) const {
        size_t count = 0;
        for (size_t row = 0; row < rows; ++row) {
            auto argument = [&](size_t i) { return std::bit_cast<T>(arguments[i][row]); };
            Result result;
            if constexpr (std::is_invocable_v<F, T>)
                result = f(argument(0));
            else if constexpr (std::is_invocable_v<F, T, T>)
                result = f(argument(0), argument(1));
            else
                result = f(argument(0), argument(1), argument(2));
            out[row] = result.value_or(0);
            passed[count] = row;
            count += result.has_value();
        }
        return count;
    }
};

template <class T>
Result power(T base, T exponent) {
    if constexpr (std::is_signed_v<T>) {
        // The reciprocal, rounded towards zero.
        if (exponent < 0 && base == 0) return std::nullopt;
        if (exponent < 0) return base == 1 || base == -1 ? (exponent & 1 ? base : 1) : 0;
    }
    Word result = 1;
    for (Word square = base; exponent; exponent >>= 1, square *= square)
        if (exponent & 1) result *= square;
    return result;
}

// Wrapping arithmetic is done on words; T matters where signs do.
template <class T>
size_t call_integer(Function function, const Batch& batch) {
    auto words = [&](auto f) { return batch.map<Word>(f); };
    auto typed = [&](auto f) { return batch.map<T>(f); };
    // The least number divided by -1 overflows, and would trap.
    auto is_minus_one = [](T b) { return std::is_signed_v<T> && b == T(-1); };
    switch (function) {
        case kAdd: return words([](Word a, Word b) { return a + b; });
        case kSubtract: return words([](Word a, Word b) { return a - b; });
        case kMultiply: return words([](Word a, Word b) { return a * b; });
        case kDivide:
            return typed([&](T a, T b) {
                return !b ? Result() : is_minus_one(b) ? -Word(a) : Word(a / b);
            });
        case kRemainder:
            return typed([&](T a, T b) {
                return !b ? Result() : is_minus_one(b) ? 0 : Word(a % b);
            });
        case kPower: return typed(power<T>);
        case kNegate: return words([](Word a) { return -a; });
        case kMin: return typed([](T a, T b) { return Word(std::min(a, b)); });
        case kMax: return typed([](T a, T b) { return Word(std::max(a, b)); });
        case kBitAnd: return words([](Word a, Word b) { return a & b; });
        case kBitOr: return words([](Word a, Word b) { return a | b; });
        case kBitXor: return words([](Word a, Word b) { return a ^ b; });
        case kBitNot: return words([](Word a) { return ~a; });
        case kShiftLeft: return words([](Word a, Word b) { return a << (b & 63); });
        case kShiftRight: return typed([](T a, T b) { return Word(a >> (b & 63)); });
        case kShiftRightUnsigned: return words([](Word a, Word b) { return a >> (b & 63); });
        case kAnd: return words([](Word a, Word b) { return Word(a && b); });
        case kOr: return words([](Word a, Word b) { return Word(a || b); });
        case kXor: return words([](Word a, Word b) { return Word(!a != !b); });
        case kNot: return words([](Word a) { return Word(!a); });
        case kToFloat: return typed([](T a) { return word_of(double(a)); });
        case kFloatOfBits: return batch.map<double>(word_of);
        case kToNumber:
        case kToUnsigned:
        case kOrdinal: return words([](Word a) { return a; });
        case kLess: return typed([](T a, T b) { return holds(a < b); });
        case kLessOrEqual: return typed([](T a, T b) { return holds(a <= b); });
        default: throw std::logic_error("not a function of integers");
    }
}

size_t call_float(Function function, const Batch& batch) {
    auto map = [&](auto f) { return batch.map<double>(f); };
    switch (function) {
        case kAdd: return map([](double a, double b) { return word_of(a + b); });
        case kSubtract: return map([](double a, double b) { return word_of(a - b); });
        case kMultiply: return map([](double a, double b) { return word_of(a * b); });
        case kDivide: return map([](double a, double b) { return word_of(a / b); });
        case kPower: return map([](double a, double b) { return word_of(std::pow(a, b)); });
        case kNegate: return map([](double a) { return word_of(-a); });
        case kMin: return map([](double a, double b) { return word_of(std::min(a, b)); });
        case kMax: return map([](double a, double b) { return word_of(std::max(a, b)); });
        case kToFloat: return map(word_of);
        case kToNumber:
            return map([](double a) {
                return a >= -0x1p63 && a < 0x1p63 ? Result(int64_t(a)) : Result();
            });
        case kToUnsigned:
            return map([](double a) { return a > -1 && a < 0x1p64 ? Result(Word(a)) : Result(); });
        case kOrdinal: return batch.map<Word>([](Word a) { return a; });
        case kLess: return map([](double a, double b) { return holds(a < b); });
        case kLessOrEqual: return map([](double a, double b) { return holds(a <= b); });
        default: throw std::logic_error("not a function of floats");
    }
}

// FNV-1a, cut to 62 bits. It depends on the text alone, so every engine and run agrees on it.
Word ordinal(std::string_view text) {
    Word hash = 0xcbf29ce484222325;
    for (unsigned char byte : text) hash = (hash ^ byte) * 0x100000001b3;
    return hash >> 2;
}

// The same hash, of the constructor's ordinal and the fields'. Lists nest deeply, so no recursion.
Word record_ordinal(Code root, Values& values) {
    auto& known = values.record_ordinals;
    for (std::vector<Code> stack{root}; !known.contains(root);) {
        std::span<const Word> words = values.record(stack.back());
        std::string_view constructor = values.symbol(words[0]);
        std::vector<Word> parts{ordinal(constructor)};
        size_t waiting = stack.size();
        for (size_t i = 1; i < words.size(); ++i) {
            char type = constructor[constructor.size() - words.size() + i];
            if (type == 'r' && !known.contains(words[i]))
                stack.push_back(words[i]);
            else
                parts.push_back(type == 'r'   ? known[words[i]]
                                : type == 's' ? ordinal(values.symbol(words[i]))
                                              : words[i]);
        }
        if (stack.size() > waiting) continue;
        known[stack.back()] =
            ordinal({reinterpret_cast<const char*>(parts.data()), parts.size() * sizeof(Word)});
        stack.pop_back();
    }
    return known[root];
}

// Tries sixteen places at once for the part's first and last bytes, as Muła describes.
bool contains(std::string_view whole, std::string_view part) {
    using Bytes [[gnu::vector_size(16)]] = char;
    if (part.empty() || whole.size() < part.size() - 1 + sizeof(Bytes))
        return whole.find(part) != std::string_view::npos;
    size_t last_start = whole.size() - (part.size() - 1) - sizeof(Bytes);
    for (size_t at = 0;; at = std::min(at + sizeof(Bytes), last_start)) {
        Bytes firsts, lasts;
        std::memcpy(&firsts, &whole[at], sizeof firsts);
        std::memcpy(&lasts, &whole[at + part.size() - 1], sizeof lasts);
        auto hits = (firsts == part.front()) & (lasts == part.back());
        if (auto halves = std::bit_cast<std::array<Word, 2>>(hits); halves[0] | halves[1])
            for (size_t i = 0; i < sizeof(Bytes); ++i)
                if (hits[i] && whole.substr(at + i).starts_with(part)) return true;
        if (at == last_start) return false;
    }
}

size_t call_symbol(Function function, const Batch& batch, Values& values) {
    auto map = [&](auto f) { return batch.map<Word>(f); };
    auto text = [&](Word code) { return values.symbol(code); };
    auto parse = [&](Type type) {
        return map([&](Word a) { return parse_number(type, text(a)); });
    };
    auto has = [&](Word part, Word whole) { return contains(text(whole), text(part)); };
    switch (function) {
        case kLength: return map([&](Word a) { return Word(text(a).size()); });
        case kOrdinal: return map([&](Word a) { return ordinal(text(a)); });
        case kMin: return map([&](Word a, Word b) { return text(b) < text(a) ? b : a; });
        case kMax: return map([&](Word a, Word b) { return text(a) < text(b) ? b : a; });
        case kToNumber: return parse(Type::kNumber);
        case kToUnsigned: return parse(Type::kUnsigned);
        case kToFloat: return parse(Type::kFloat);
        case kToString: return map([](Word a) { return a; });
        case kLess: return map([&](Word a, Word b) { return holds(text(a) < text(b)); });
        case kLessOrEqual: return map([&](Word a, Word b) { return holds(text(a) <= text(b)); });
        case kContains: return map([&](Word a, Word b) { return holds(has(a, b)); });
        case kNotContains: return map([&](Word a, Word b) { return holds(!has(a, b)); });
        default: throw std::logic_error("not a function of symbols");
    }
}

size_t make_symbols(Function function, Type type, const Batch& batch, Values& values,
                    Interning& interning) {
    auto write = [&](std::string_view text) {
        interning.append(text), interning.end_value();
        return Word{0};
    };
    if (function == kToString)
        batch.map<Word>([&](Word a) { return write(to_string(type, a)); });
    else
        batch.map<Word>([&](Word a, Word start, Word length) {
            std::string_view text = values.symbol(a);
            return write(text.substr(std::min<Word>(start, text.size()), length));
        });
    interning.finish(Type::kSymbol, values, batch.out);
    return batch.rows;
}

double as_float(Word word) { return std::bit_cast<double>(word); }

}  // namespace

size_t call(Function function, Type type, const Word* const* arguments, size_t rows, Word* out,
            uint32_t* passed, Values& values, Interning& interning) {
    Batch batch{arguments, rows, out, passed};
    if (function == kEqual) return batch.map<Word>([](Word a, Word b) { return holds(a == b); });
    if (function == kNotEqual) return batch.map<Word>([](Word a, Word b) { return holds(a != b); });
    if (function == kSubstring || (function == kToString && is_numeric(type)))
        return make_symbols(function, type, batch, values, interning);
    if (type == Type::kSymbol) return call_symbol(function, batch, values);
    if (type == Type::kRecord) {
        std::lock_guard lock(values.ordinals_mutex);
        return batch.map<Word>([&](Word a) { return record_ordinal(a, values); });
    }
    if (type == Type::kFloat) return call_float(function, batch);
    return type == Type::kNumber ? call_integer<int64_t>(function, batch)
                                 : call_integer<Word>(function, batch);
}

bool accepts(const Step& step, std::string_view text) {
    size_t state = step.word + 1;
    for (size_t i = 0; state && i < text.size(); ++i)
        state = step.bound[state + uint8_t(step.text[uint8_t(text[i])])];
    return step.bound[state + step.word];
}

Range::Range(Type type, Word from, Word to, std::optional<Word> step)
    : is_float_(type == Type::kFloat), next_(from), to_(to) {
    auto less = [&](Word a, Word b) {
        return is_float_               ? as_float(a) < as_float(b)
               : type == Type::kNumber ? int64_t(a) < int64_t(b)
                                       : a < b;
    };
    descending_ = step ? less(*step, 0) : less(to, from);
    int unit = descending_ ? -1 : 1;
    step_ = step.value_or(is_float_ ? word_of(unit) : Word(unit));
    if (step_ == 0)
        left_ = from != to;
    else if (!(descending_ ? less(to, from) : less(from, to)))
        left_ = 0;
    else
        left_ = is_float_     ? 1
                : descending_ ? (from - to - 1) / -step_ + 1
                              : (to - from - 1) / step_ + 1;
}

Word Range::take() {
    Word value = next_;
    if (!is_float_) return next_ += step_, --left_, value;
    double next = as_float(value) + as_float(step_);
    next_ = word_of(next);
    // A step too small to move the value ends the range.
    left_ = next_ != value && (descending_ ? next > as_float(to_) : next < as_float(to_));
    return value;
}

bool Range::contains(Word value, Workers& workers, unsigned worker) {
    if (!is_float_ && step_) {
        Word distance = descending_ ? next_ - value : value - next_,
             stride = descending_ ? -step_ : step_;
        return distance % stride == 0 && distance / stride < left_;
    }
    for (; !empty(); workers.tick(worker))
        if (take() == value) return true;
    return false;
}

}  // namespace hornbeam
