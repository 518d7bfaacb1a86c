/* The inner loops for AVX2. path_portable.c says what each does. */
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
#include "plain_sort.h"

typedef uint64_t Lanes __attribute__((vector_size(32)));
typedef uint32_t Words __attribute__((vector_size(32)));

#define WORD_NUMBERS ((Words){0, 1, 2, 3, 4, 5, 6, 7})

LOOP inline Lanes all(uint64_t value) { return (Lanes)_mm256_set1_epi64x((long long)value); }
LOOP inline Words all_words(uint32_t value) { return (Words)_mm256_set1_epi32((int)value); }
LOOP inline void store_lanes(void *out, Lanes values) { _mm256_storeu_si256(out, (__m256i)values); }
LOOP inline unsigned top_bits(Words values) { return (unsigned)_mm256_movemask_ps((__m256)values); }
LOOP inline Lanes low_product(Lanes a, Lanes b) { return (Lanes)_mm256_mul_epu32((__m256i)a, (__m256i)b); }

LOOP inline Words pick(Words values, Words places) {
    return (Words)_mm256_permutevar8x32_epi32((__m256i)values, (__m256i)places);
}

/* AVX2 multiplies only halves of 32 bits. */
LOOP inline Lanes times(Lanes values, uint64_t factor) {
    Lanes swapped = (Lanes)_mm256_shuffle_epi32((__m256i)values, 0xB1);
    Lanes crossed = low_product(swapped, all(factor)) + low_product(values, all(factor >> 32));
    return low_product(values, all(factor)) + (crossed << 32);
}

/* A hash is a long chain of steps, each waiting for the last, so several vectors take every step together. */
#define GROUP 4
#define EACH for (size_t k = 0; k < GROUP; k++)

LOOP inline void mix_group(Lanes z[GROUP]) {
    EACH z[k] = times(z[k] ^ z[k] >> 30, MIX_1);
    EACH z[k] = times(z[k] ^ z[k] >> 27, MIX_2);
}

/* AVX2 cannot compress a vector, so a table has, for each mask, the places of its set bits, a byte each. */
#define PLACE(mask, bit) ((uint64_t)((mask) >> bit & 1) * bit << 8 * __builtin_popcount((mask) & ((1 << bit) - 1)))
#define PLACES_1(m) PLACE(m, 1) | PLACE(m, 2) | PLACE(m, 3) | PLACE(m, 4) | PLACE(m, 5) | PLACE(m, 6) | PLACE(m, 7)
#define PLACES_4(m) PLACES_1(m), PLACES_1(m + 1), PLACES_1(m + 2), PLACES_1(m + 3)
#define PLACES_16(m) PLACES_4(m), PLACES_4(m + 4), PLACES_4(m + 8), PLACES_4(m + 12)
#define PLACES_64(m) PLACES_16(m), PLACES_16(m + 16), PLACES_16(m + 32), PLACES_16(m + 48)
static const uint64_t PLACES[256] = {PLACES_64(0), PLACES_64(64), PLACES_64(128), PLACES_64(192)};

LOOP inline Words places_of(unsigned mask) {
    return (Words)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)&PLACES[mask]));
}

LOOP size_t find_edges(const uint8_t *folded, size_t size, uint32_t *edges, const uint8_t *upcoming) {
    Words base = all_words(0);
    size_t count = 0;
    uint64_t last = 0;
    for (size_t at = 0; at <= size; at += 64) {
        fetch(upcoming, at);
        uint64_t inside = ~equal_to(load_block(folded + at), ' ');
        uint64_t changes = inside ^ following(inside, last, 1);
        last = inside;
        for (int eighth = 0; eighth < 8; eighth++, changes >>= 8, base += 8) {
            store_lanes(edges + count, (Lanes)(places_of(changes & 255) + base));
            count += (size_t)__builtin_popcount(changes & 255);
        }
    }
    return count / 2;
}

LOOP void hash_words(const uint8_t *folded, uint32_t *edges, size_t count, uint64_t *out) {
    /* The last group's spare lanes see words of no length. */
    uint32_t *longer = (uint32_t *)memset(edges + 2 * count, 0, 32 * GROUP) + 8 * GROUP;
    size_t longer_count = 0;
    Words words = all_words(0);
    for (size_t word = 0; word < count; word += 4 * GROUP) {
        Lanes hashes[GROUP];
        EACH {
            const uint32_t *at = edges + 2 * (word + 4 * k);
            Lanes heads = {load64(folded + at[0]), load64(folded + at[2]), load64(folded + at[4]), load64(folded + at[6])};
            Lanes spans = (Lanes)load_half(at), sizes = (spans >> 32) - (spans & 0xFFFFFFFF);
            /* A shift of 64 or more leaves no padding. */
            hashes[k] = (heads | (Lanes)_mm256_sllv_epi64((__m256i)all(~0ull), (__m256i)(sizes << 3))) ^ GAMMA;
            unsigned more = (unsigned)_mm256_movemask_pd((__m256d)(8 - sizes));
            store_lanes(longer + longer_count, (Lanes)(places_of(more) + words));
            longer_count += (size_t)__builtin_popcount(more);
            words += 4;
        }
        mix_group(hashes);
        EACH store_lanes(out + word + 4 * k, hashes[k]);
    }
    finish_words(folded, edges, longer, longer_count, out);
}

LOOP inline __attribute__((always_inline)) uint64_t hash_runs(const uint64_t *units, size_t count, size_t width,
                                                              uint64_t *out) {
    Lanes sum = all(0);
    size_t i = 0;
    for (; i < count; i += 4 * GROUP) {
        Lanes hashes[GROUP];
        EACH hashes[k] = (Lanes)load_half(units + i + 4 * k);
        for (size_t step = 1; step < width; step++) {
            if (step % 8 == 0) mix_group(hashes);
            EACH hashes[k] = (hashes[k] << 23 | hashes[k] >> 41) + (Lanes)load_half(units + i + 4 * k + step);
        }
        mix_group(hashes);
        EACH store_lanes(out + i + 4 * k, hashes[k]), sum += hashes[k];
    }
    uint64_t total = sum[0] + sum[1] + sum[2] + sum[3];
    while (i > count) total -= out[--i];
    return total;
}

LOOP uint64_t hash_shingles(const uint64_t *units, size_t count, size_t width, uint64_t *out) {
    return width == 5 ? hash_runs(units, count, 5, out) : hash_runs(units, count, width, out);
}

LOOP size_t first_round(const uint64_t *values, size_t count, uint64_t key, uint64_t limit, uint64_t *hashes,
                        uint64_t *entries) {
    size_t kept = 0, i = 0;
    for (; i + 4 * GROUP <= count; i += 4 * GROUP) {
        Lanes z[GROUP];
        fetch(values + i, 4096), fetch(values + i, 4096 + 64);
        EACH z[k] = times((Lanes)load_half(values + i + 4 * k), GAMMA) + key;
        mix_group(z);
        EACH store_lanes(hashes + i + 4 * k, z[k]);
    }
    for (; i < count; i++) hashes[i] = mix(values[i] * GAMMA + key);
    if (limit >> ROUND_SHIFT) {
        for (i = 0; i < count; i += 4) store_lanes(entries + i, (Lanes)load_half(hashes + i) >> 16);
        return count;
    }
    /* The last vector's spare lanes are below no limit. */
    memset(hashes + count, 0xFF, 32);
#pragma GCC unroll 4
    for (i = 0; i < count; i += 4) {
        Lanes entry = (Lanes)load_half(hashes + i) >> 16;
        unsigned chosen = top_bits((Words)_mm256_cmpgt_epi64((__m256i)all(limit), (__m256i)entry));
        store_lanes(entries + kept, (Lanes)pick((Words)entry, places_of(chosen)));
        kept += (size_t)__builtin_popcount(chosen) / 2;
    }
    return kept;
}

LOOP inline Words bins_of(Words values, size_t size) {
    if (!(size & (size - 1)))
        return (Words)_mm256_srlv_epi32((__m256i)values, _mm256_set1_epi32(32 - __builtin_ctzll(size)));
    Lanes even = low_product((Lanes)values, all(size)) >> 32, odd = low_product((Lanes)values >> 32, all(size));
    return (Words)_mm256_blend_epi32((__m256i)even, (__m256i)odd, 0xAA);
}

/* The 32 bits of `open` that hold each bin's. Those of 256 bins fit in a register. */
LOOP inline Words open_words(const uint32_t *open, size_t size, Words bins) {
    if (size > 512) return (Words)_mm256_i32gather_epi32((const int *)open, (__m256i)(bins >> 5), 4);
    Words bits = pick((Words)load_half(open), bins >> 5);
    if (size <= 256) return bits;
    Words upper = pick((Words)load_half(open + 8), bins >> 5);
    return (Words)_mm256_blendv_ps((__m256)bits, (__m256)upper, (__m256)(bins << 23));
}

LOOP inline void hash_later(Halves out, size_t at, Words low, Words high, Words round) {
    Words first = FIRST_PRODUCT(low, round);
    store_lanes(out.low + at, (Lanes)SECOND_PRODUCT(first, high));
    store_lanes(out.high + at, (Lanes)(round << 16 | first >> 16));
}

/* Choosing and moving are loops of their own: one long loop would keep the CPU waiting on each vector in turn. */
LOOP inline size_t keep_open(Halves entries, size_t count, const uint32_t *open, size_t size) {
    enum { RUN = 512 };
    uint8_t chosen[RUN / 8];
    size_t kept = 0;
    for (size_t start = 0; start < count; start += RUN) {
        const uint32_t *low = entries.low + start, *high = entries.high + start;
        size_t some = MIN(RUN, count - start), vectors = (some + 7) / 8;
        for (size_t i = 0; i < vectors; i++) {
            Words bins = bins_of((Words)load_half(low + 8 * i), size);
            chosen[i] = (uint8_t)top_bits(open_words(open, size, bins) << (~bins & 31));
        }
        chosen[vectors - 1] &= 0xFF >> (8 * vectors - some);
        for (size_t i = 0; i < vectors; i++) {
            unsigned mask = chosen[i];
            Words places = places_of(mask);
            store_lanes(entries.low + kept, (Lanes)pick((Words)load_half(low + 8 * i), places));
            store_lanes(entries.high + kept, (Lanes)pick((Words)load_half(high + 8 * i), places));
            kept += (size_t)__builtin_popcount(mask);
        }
    }
    return kept;
}

LOOP size_t later_rounds(Halves hashes, size_t count, uint32_t first, size_t rounds, const uint32_t *open,
                         size_t size, Halves entries) {
    if (count < rounds) {
        for (size_t i = 0; i < count; i++)
            for (uint32_t r = 0; r < rounds; r += 8)
                hash_later(entries, i * rounds + r, all_words(hashes.low[i]), all_words(hashes.high[i]),
                           WORD_NUMBERS + (first + r));
    } else {
        for (uint32_t r = 0; r < rounds; r++)
            for (size_t i = 0; i < count; i += 8)
                hash_later(entries, r * count + i, (Words)load_half(hashes.low + i), (Words)load_half(hashes.high + i),
                           all_words(first + r));
    }
    return keep_open(entries, count * rounds, open, size);
}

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
