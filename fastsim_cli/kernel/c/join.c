/* Half-keys, and the walk through one left table that turns its buckets into candidates. */
#include "kernel.h"

#define NONE UINT32_MAX
#define AHEAD 8

static inline size_t half_key_start(const Plan *plan, size_t side, size_t table) {
    return side * (plan->size / 2) + table * plan->key_size;
}

static inline uint32_t half_key(const uint8_t *tags, const Plan *plan, size_t start) {
    size_t spare = 8 - plan->key_size;
    uint64_t key = 0;
    /* The load stays inside the sketch, by starting at the half-key or by ending with it. */
    if (start + 8 <= plan->size) key = load64(tags + start) << 8 * spare >> 8 * spare;
    else if (start >= spare) key = load64(tags + start - spare) >> 8 * spare;
    else memcpy(&key, tags + start, plan->key_size);
    return (uint32_t)(mix(key) >> 32);
}

void half_keys(const uint8_t *tags, size_t count, const Plan *plan, size_t side, uint32_t *out) {
    const Plan fixed = *plan;
    for (size_t first = 0; first < count; first += 64) {
        for (size_t table = 0; table < fixed.tables; table++) {
            size_t start = half_key_start(&fixed, side, table);
            for (size_t row = first; row < MIN(first + 64, count); row++)
                out[table * count + row] = half_key(tags + row * fixed.size, &fixed, start);
        }
    }
}

/* The first table up to `last` whose half-key is equal, or `last + 1`. */
static inline size_t first_equal(const uint64_t *equal, const Plan *plan, size_t side, size_t last) {
    uint64_t whole = (1u << plan->key_size) - 1;
    size_t table = 0;
    for (size_t bit = half_key_start(plan, side, 0); table <= last; table++, bit += plan->key_size)
        if ((load64((const uint8_t *)equal + bit / 8) >> bit % 8 & whole) == whole) break;
    return table;
}

bool is_candidate(const uint8_t *a, const uint8_t *b, const Plan *plan) {
    uint64_t equal[MOST_ENTRIES / 64 + 2];
    size_t last = plan->tables - 1;
    if (path->equal_tags(a, b, plan->size, equal) < plan->agree) return false;
    return !plan->tables || (first_equal(equal, plan, 0, last) <= last && first_equal(equal, plan, 1, last) <= last);
}

typedef struct {
    const uint8_t *tags;
    uint32_t row, crowd; /* The crowd that it was known to be in before this table, or NONE. */
    bool starts_bucket, crowded;
} Member;

static inline bool known_together(const Member *a, const Member *b) { return a->crowd != NONE && a->crowd == b->crowd; }

typedef struct {
    const Plan *plan;
    Sides sides;
    size_t table;
    Buffer *pairs, *ties, *slots, *next;
} Walk;

typedef struct {
    uint32_t key, head, size;
} Slot;

static inline bool may_pair(Sides sides, uint32_t low, uint32_t high) {
    return high >= sides.reference && (sides.within || low < sides.reference);
}

/* A pair shares many buckets. It counts only in its first left table and, if the bucket was split, in its
 * first right one; `right` is NONE when it was not. */
static void try_pairs(const Walk *walk, const Member *const *members, size_t count, size_t right) {
    const Plan *plan = walk->plan;
    uint64_t equal[MOST_ENTRIES / 64 + 2];
    for (size_t j = 1; j < count; j++) {
        for (size_t i = 0; i < j; i++) {
            const Member *a = members[i], *b = members[j];
            if (known_together(a, b) || (a->crowded && b->crowded) || !may_pair(walk->sides, a->row, b->row)) continue;
            if (path->equal_tags(a->tags, b->tags, plan->size, equal) < plan->agree) continue;
            if (first_equal(equal, plan, 0, walk->table) != walk->table) continue;
            size_t first_right = first_equal(equal, plan, 1, plan->tables - 1);
            if (right == NONE ? first_right < plan->tables : first_right == right) PUSH(walk->pairs, Pair, a->row, b->row);
        }
    }
}

/* Split a large bucket by one right half-key. Returns how many members it newly found to be in a crowd. */
static size_t split_bucket(const Walk *walk, Member *members, size_t count, size_t right) {
    size_t mask = (2ull << (64 - __builtin_clzll(count))) - 1, start = half_key_start(walk->plan, 1, right), found = 0;
    Slot *slots = memset(reserve(walk->slots, (mask + 1) * sizeof *slots), 0, (mask + 1) * sizeof *slots);
    uint32_t *next = reserve(walk->next, 2 * count * sizeof *next), *shared = next + count, shared_count = 0;
    for (size_t i = count; i--;) {
        if (i >= AHEAD) __builtin_prefetch(members[i - AHEAD].tags + start);
        uint32_t key = half_key(members[i].tags, walk->plan, start);
        size_t at = key & mask;
        while (slots[at].size && slots[at].key != key) at = (at + 1) & mask;
        next[i] = slots[at].size ? slots[at].head : NONE;
        slots[at] = (Slot){key, (uint32_t)i, slots[at].size + 1};
        shared[shared_count] = (uint32_t)at;
        shared_count += slots[at].size == 2;
    }
    for (size_t k = 0; k < shared_count; k++) {
        const Member *few[CROWD];
        size_t size = 0;
        Slot slot = slots[shared[k]];
        for (uint32_t i = slot.head; i != NONE; i = next[i]) {
            if (slot.size <= CROWD) {
                few[size++] = members + i;
            } else {
                found += !members[i].crowded;
                members[i].crowded = true;
            }
        }
        try_pairs(walk, few, size, right);
    }
    return found;
}

static void walk_bucket(const Walk *walk, Member *members, size_t count) {
    if (!may_pair(walk->sides, members[0].row, members[count - 1].row)) return;
    size_t together = 1;
    while (together < count && known_together(members, members + together)) together++;
    if (together == count) return;
    if (count <= LARGE_BUCKET) {
        const Member *few[LARGE_BUCKET];
        for (size_t i = 0; i < count; i++) few[i] = members + i;
        try_pairs(walk, few, count, NONE);
        return;
    }
    for (size_t right = 0, crowded = 0; right < walk->plan->tables && crowded < count; right++)
        crowded += split_bucket(walk, members, count, right);
    uint32_t first = NONE;
    for (size_t i = 0; i < count; i++) {
        if (!members[i].crowded) continue;
        first = MIN(first, members[i].row);
        PUSH(walk->ties, Pair, first, members[i].row);
    }
}

static const uint8_t *tags_of(const Blocks *blocks, size_t row, size_t size) {
    size_t block = 0;
    for (size_t span = blocks->count; span > 1; span -= span / 2)
        block += blocks->bases[block + span / 2] <= row ? span / 2 : 0;
    return blocks->data[block] + (row - blocks->bases[block]) * size;
}

void join_buckets(Memory *memory, const uint64_t *entries, size_t count, const Blocks *blocks, const uint32_t *crowds,
                  size_t table, const Plan *plan, Sides sides, Buffer *pairs, Buffer *ties) {
    Buffer *shared = new_buffer(memory), *slots = new_buffer(memory);
    Walk walk = {plan, sides, table, pairs, ties, slots, new_buffer(memory)};
    /* Most half-keys are alone. Listing the others first lets their tags be fetched ahead of need. */
    for (size_t i = 0; i < count; i++) {
        bool starts = i == 0 || (entries[i] ^ entries[i - 1]) >> 32;
        bool ends = i + 1 == count || (entries[i] ^ entries[i + 1]) >> 32;
        uint32_t row = (uint32_t)entries[i];
        if (!(starts && ends)) PUSH(shared, Member, tags_of(blocks, row, plan->size), row, crowds[row], starts, false);
    }
    Member *members = shared->data;
    count = COUNT(shared, Member);
    for (size_t start = 0, end, fetched = 0; start < count; start = end) {
        for (end = start + 1; end < count && !members[end].starts_bucket;) end++;
        for (fetched = MAX(fetched, start); fetched < MIN(MIN(end, start + LARGE_BUCKET) + AHEAD, count); fetched++)
            for (size_t at = 0; at <= MIN(plan->size, 256); at += 64) __builtin_prefetch(members[fetched].tags + at);
        walk_bucket(&walk, members + start, end - start);
    }
}

/* A leader is never above its follower, which keeps every step in range and rules out a cycle. */
static bool find_leader(uint32_t *leaders, uint32_t *item) {
    for (uint32_t leader; (leader = leaders[*item]) != *item; *item = leaders[*item] = leaders[leader])
        if (leader > *item || leaders[leader] > leader) return false;
    return true;
}

bool connect_pairs(uint32_t *leaders, size_t count, const Pair *pairs, size_t pair_count) {
    for (size_t i = 0; i < pair_count; i++) {
        Pair pair = pairs[i];
        if (MAX(pair.a, pair.b) >= count || !find_leader(leaders, &pair.a) || !find_leader(leaders, &pair.b)) return false;
        leaders[MAX(pair.a, pair.b)] = MIN(pair.a, pair.b);
    }
    return true;
}
