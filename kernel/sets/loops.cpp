#include "sets/loops.h"

#include <bit>

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define HORNBEAM_X86
#endif

namespace hornbeam {
namespace {

enum Combine { kUnite, kIntersect, kSubtract };

// For kUnite, `out` is `a`, and only the bits that `b` adds are counted.
template <Combine how>
[[gnu::always_inline]] inline size_t combine_plain(Word* out, const Word* a, const Word* b,
                                                   size_t words) {
    size_t count = 0;
    for (size_t i = 0; i < words; ++i) {
        Word counted = how == kUnite       ? b[i] & ~a[i]
                       : how == kIntersect ? a[i] & b[i]
                                           : a[i] & ~b[i];
        out[i] = how == kUnite ? a[i] | counted : counted;
        if (counted) count += std::popcount(counted);
    }
    return count;
}

size_t intersect_sorted_plain(Code* out, const Code* a, size_t a_size, const Code* b,
                              size_t b_size) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i < a_size && j < b_size;) {
        Code x = a[i], y = b[j];
        out[count] = x;
        count += x == y, i += x <= y, j += y <= x;
    }
    return count;
}

#ifdef HORNBEAM_X86
#define HORNBEAM_AVX2 [[gnu::target("avx2,popcnt")]]
#define HORNBEAM_AVX512 [[gnu::target("avx512f,avx512vpopcntdq")]]

HORNBEAM_AVX2 inline __m256i load256(const void* from) {
    return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}

// AVX2 has no population count, so look each half byte up in a table.
HORNBEAM_AVX2 inline __m256i popcount256(__m256i bits) {
    const __m256i table =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i nibble = _mm256_set1_epi8(0x0f);
    __m256i low = _mm256_shuffle_epi8(table, bits & nibble);
    __m256i high = _mm256_shuffle_epi8(table, _mm256_srli_epi16(bits, 4) & nibble);
    return _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

template <Combine how>
HORNBEAM_AVX2 size_t combine_avx2(Word* out, const Word* a, const Word* b, size_t words) {
    __m256i counts = _mm256_setzero_si256();
    size_t i = 0;
    for (; i + 4 <= words; i += 4) {
        __m256i x = load256(a + i), y = load256(b + i);
        __m256i counted = how == kUnite ? y & ~x : how == kIntersect ? x & y : x & ~y;
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(out + i), how == kUnite ? x | y : counted);
        counts += popcount256(counted);
    }
    return counts[0] + counts[1] + counts[2] + counts[3] +
           combine_plain<how>(out + i, a + i, b + i, words - i);
}

template <Combine how>
HORNBEAM_AVX512 size_t combine_avx512(Word* out, const Word* a, const Word* b, size_t words) {
    __m512i counts = _mm512_setzero_si512();
    for (size_t i = 0; i < words; i += 8) {
        __mmask8 lanes = words - i >= 8 ? 0xff : (1u << (words - i)) - 1;
        __m512i x = _mm512_maskz_loadu_epi64(lanes, a + i);
        __m512i y = _mm512_maskz_loadu_epi64(lanes, b + i);
        __m512i counted = how == kUnite ? y & ~x : how == kIntersect ? x & y : x & ~y;
        _mm512_mask_storeu_epi64(out + i, lanes, how == kUnite ? x | y : counted);
        counts += _mm512_popcnt_epi64(counted);
    }
    size_t count = 0;
    for (int lane = 0; lane < 8; ++lane) count += counts[lane];
    return count;
}

// Compares each member of the shorter array `a` with eight of `b` at once.
HORNBEAM_AVX2 size_t intersect_sorted_avx2(Code* out, const Code* a, size_t a_size, const Code* b,
                                           size_t b_size) {
    size_t count = 0, i = 0, j = 0;
    while (i < a_size && j + 8 <= b_size) {
        if (b[j + 7] < a[i]) {
            j += 8;
            continue;
        }
        __m256i equal = _mm256_cmpeq_epi32(_mm256_set1_epi32(int(a[i])), load256(b + j));
        out[count] = a[i++];
        count += !_mm256_testz_si256(equal, equal);
    }
    return count + intersect_sorted_plain(out + count, a + i, a_size - i, b + j, b_size - j);
}
#endif

template <auto combine>
size_t in_place(Word* into, const Word* from, size_t words) {
    return combine(into, into, from, words);
}

}  // namespace

std::vector<Loops> supported_loops() {
    std::vector<Loops> paths{{"plain", in_place<combine_plain<kUnite>>, combine_plain<kIntersect>,
                              combine_plain<kSubtract>, intersect_sorted_plain}};
#ifdef HORNBEAM_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2"))
        paths.push_back({"avx2", in_place<combine_avx2<kUnite>>, combine_avx2<kIntersect>,
                         combine_avx2<kSubtract>, intersect_sorted_avx2});
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vpopcntdq"))
        paths.push_back({"avx512", in_place<combine_avx512<kUnite>>, combine_avx512<kIntersect>,
                         combine_avx512<kSubtract>, intersect_sorted_avx2});
#endif
    return paths;
}

Loops loops = supported_loops().back();

}  // namespace hornbeam
