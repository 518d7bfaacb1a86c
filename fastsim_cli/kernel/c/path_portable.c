/* The inner loops in plain C, for any CPU. Compilers turn the loops over a block into SSE2 or NEON. */
#include "kernel.h"

#define LOOP static

typedef struct {
    uint8_t bytes[64];
} Block;

LOOP inline Block load_block(const uint8_t *at) {
    Block block;
    memcpy(block.bytes, at, 64);
    return block;
}

LOOP inline void store_block(uint8_t *out, Block block) { memcpy(out, block.bytes, 64); }

/* From bytes that are 0 or 1. The multiplication gathers eight of them in its top byte. */
LOOP inline uint64_t mask_of(const Block *flags) {
    uint64_t mask = 0;
    for (int at = 0; at < 64; at += 8) mask |= load64(flags->bytes + at) * 0x0102040810204080ull >> 56 << at;
    return mask;
}

LOOP inline uint64_t at_least(Block block, uint8_t byte) {
    for (int k = 0; k < 64; k++) block.bytes[k] = block.bytes[k] >= byte;
    return mask_of(&block);
}

LOOP inline uint64_t equal_to(Block block, uint8_t byte) {
    for (int k = 0; k < 64; k++) block.bytes[k] = block.bytes[k] == byte;
    return mask_of(&block);
}

LOOP inline uint64_t equal_blocks(Block a, Block b) {
    for (int k = 0; k < 64; k++) a.bytes[k] = a.bytes[k] == b.bytes[k];
    return mask_of(&a);
}

LOOP inline Block fold_block(Block block) {
    for (int k = 0; k < 64; k++) {
        uint8_t byte = block.bytes[k], lower = byte | 0x20;
        block.bytes[k] = ((uint8_t)(lower - 'a') < 26) | ((uint8_t)(byte - '0') < 10) ? lower : ' ';
    }
    return block;
}

#include "byte_loops.h"
#include "word_loops.h"

#define intersect merge_count

const Path PORTABLE = PATH_NAMED("portable");
