/* The inner loops for AVX2. */
#include "kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

#define LOOP static __attribute__((target("avx2,bmi,bmi2,popcnt")))

typedef struct {
    __m256i low, high;
} Block;

LOOP inline __m256i load_half(const void *at) { return _mm256_loadu_si256(at); }
LOOP inline __m256i bytes_of(uint8_t byte) { return _mm256_set1_epi8((char)byte); }
LOOP inline Block load_block(const uint8_t *at) { return (Block){load_half(at), load_half(at + 32)}; }

LOOP inline void store_block(uint8_t *out, Block block) {
    _mm256_storeu_si256((void *)out, block.low);
    _mm256_storeu_si256((void *)(out + 32), block.high);
}

LOOP inline uint64_t equal_blocks(Block a, Block b) {
    uint64_t high = (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(a.high, b.high));
    return high << 32 | (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(a.low, b.low));
}

LOOP inline uint64_t equal_to(Block block, uint8_t byte) {
    return equal_blocks(block, (Block){bytes_of(byte), bytes_of(byte)});
}

LOOP inline uint64_t at_least(Block block, uint8_t byte) {
    Block raised = {_mm256_max_epu8(block.low, bytes_of(byte)), _mm256_max_epu8(block.high, bytes_of(byte))};
    return equal_blocks(block, raised);
}

LOOP inline __m256i between(__m256i bytes, uint8_t low, uint8_t high) {
    return _mm256_cmpgt_epi8(bytes_of((uint8_t)(0x81 + high - low)), _mm256_add_epi8(bytes, bytes_of(0x80 - low)));
}

LOOP inline __m256i fold_half(__m256i bytes) {
    __m256i lower = bytes | bytes_of(' ');
    return (lower & (between(lower, 'a', 'z') | between(bytes, '0', '9'))) | bytes_of(' ');
}

LOOP inline Block fold_block(Block block) { return (Block){fold_half(block.low), fold_half(block.high)}; }

#include "byte_loops.h"
#include "word_loops.h"

/* Compare four values with four, all ways, and move past the four that end first. */
LOOP size_t intersect(const uint64_t *a, size_t a_size, const uint64_t *b, size_t b_size, size_t need) {
    size_t i = 0, j = 0, shared = 0;
    for (size_t left; (left = MIN(a_size - i, b_size - j)) >= 4;) {
        if (shared + left < need) return shared;
        __m256i ours = load_half(a + i), found = _mm256_setzero_si256();
        for (size_t k = 0; k < 4; k++) found |= _mm256_cmpeq_epi64(ours, _mm256_set1_epi64x((long long)b[j + k]));
        shared += (size_t)__builtin_popcount((unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(found)));
        uint64_t x = a[i + 3], y = b[j + 3];
        i += 4 * (x <= y);
        j += 4 * (y <= x);
    }
    return shared + merge_count(a + i, a_size - i, b + j, b_size - j, 0);
}

const Path AVX2 = PATH_NAMED("avx2");
#endif
