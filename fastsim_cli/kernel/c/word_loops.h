/* Loops over 64-bit words, in plain C. They serve the portable and the AVX2 path, since AVX2 has no 64-bit
 * multiply to do better with, and they state what path_avx512.c's versions do. */

/* The start and the end of every word. Spaces follow `folded`. Returns the number of words. */
LOOP size_t find_edges(const uint8_t *folded, size_t size, uint32_t *edges) {
    size_t count = 0;
    uint64_t last = 0;
    for (size_t at = 0; at <= size; at += 64) {
        uint64_t inside = ~equal_to(load_block(folded + at), ' ');
        uint64_t changes = inside ^ following(inside, last, 1);
        last = inside;
        uint32_t *out = edges + count;
        count += (size_t)__builtin_popcountll(changes);
        /* Twelve at a time, wanted or not, costs less than a branch that cannot be predicted. */
        for (; changes; out += 12) {
            for (int k = 0; k < 12; k++, changes &= changes - 1)
                out[k] = (uint32_t)at + (uint32_t)__builtin_ctzll(changes | 1ull << 63);
        }
    }
    return count / 2;
}

/* `edges` has room for 3 * count items: the last third lists the words that need more than one piece. */
LOOP void hash_words(const uint8_t *folded, uint32_t *edges, size_t count, uint64_t *out) {
    uint32_t *longer = edges + 2 * count;
    size_t longer_count = 0;
    for (size_t word = 0; word < count; word++) {
        size_t start = edges[2 * word], size = edges[2 * word + 1] - start;
        out[word] = mix(GAMMA ^ (load64(folded + start) | ~0ull << 8 << 8 * (MIN(size, 8) - 1)));
        longer[longer_count] = (uint32_t)word;
        longer_count += size > 8;
    }
    for (size_t k = 0; k < longer_count; k++) {
        size_t word = longer[k], start = edges[2 * word] + 8;
        out[word] = hash_bytes(out[word], folded + start, edges[2 * word + 1] - start);
    }
}

/* `count` shingles, from `count + width - 1` units. Returns their sum. */
LOOP uint64_t hash_shingles(const uint64_t *restrict units, size_t count, size_t width, uint64_t *restrict out) {
    memcpy(out, units, count * sizeof *out);
    for (size_t step = 1; step < width; step++) {
        if (step % 8 == 0)
            for (size_t i = 0; i < count; i++) out[i] = mix(out[i]);
        for (size_t i = 0; i < count; i++) out[i] = (out[i] << 23 | out[i] >> 41) + units[i + step];
    }
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) sum += out[i] = mix(out[i]);
    return sum;
}

/* Round 0: every value's hash, and those of the entries that are below `limit`, which are counted. */
LOOP size_t first_round(const uint64_t *values, size_t count, uint64_t key, uint64_t limit, uint64_t *hashes,
                        uint64_t *entries) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t entry = (hashes[i] = mix(values[i] * GAMMA + key)) >> 16;
        entries[kept] = entry;
        kept += entry < limit;
    }
    return kept;
}

/* Some of the rounds from 1 to t - 1: the entries, counted, among them all that fall in an open bin. */
LOOP size_t later_rounds(const uint64_t *hashes, size_t count, uint64_t first, size_t rounds, const uint64_t *open,
                         size_t size, uint64_t *entries) {
    size_t kept = 0;
    for (uint64_t round = first; round < first + rounds; round++) {
        for (size_t i = 0; i < count; i++) {
            uint64_t entry = round << ROUND_SHIFT | mix(hashes[i] + round * GAMMA) >> 16;
            size_t bin = bin_of(entry, size);
            entries[kept] = entry;
            kept += open[bin / 64] >> bin % 64 & 1;
        }
    }
    return kept;
}

/* Set a bit of `open` for each entry that is at least `bound`, a whole round, and count them. */
LOOP size_t open_bins(const uint64_t *sketch, size_t size, uint64_t bound, uint64_t *open) {
    size_t count = 0;
    for (size_t at = 0; at < size; at += 64) {
        uint8_t flags[64] = {0};
        int32_t round = (int32_t)(bound >> ROUND_SHIFT);
        for (size_t k = 0; k < MIN(64, size - at); k++) flags[k] = (int32_t)(sketch[at + k] >> ROUND_SHIFT) >= round;
        count += (size_t)__builtin_popcountll(open[at / 64] = at_least(load_block(flags), 1));
    }
    return count;
}
