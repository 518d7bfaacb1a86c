/* The no-chaining rule. Items are in keep order, and each is compared with kept ones only. */
#include "kernel.h"

static inline void prefer(Link *best, uint32_t kept, double score) {
    if (score > best->score || (score == best->score && kept < best->a)) best->a = kept, best->score = score;
}

/* `pairs` are the candidates, `a` before `b`, in order of `b`. Appends a link from the best kept match to each
 * duplicate. Then, for a duplicate with copies, one from each better match that is kept before its last copy. */
void settle(Memory *memory, Crowd *crowd, const Pair *pairs, size_t pair_count, Sides sides,
            const uint32_t *copies_until, Buffer *out) {
    const Sets *sets = &crowd->sets;
    double *scores = zeroed(memory, sets->count * sizeof *scores); /* 0 for a kept item. */
    Visit visit = new_visit(memory, crowd);
    size_t next = 0;
    for (uint32_t item = 0; item < sets->count; item++) {
        Link best = {0, item, 0};
        for (; next < pair_count && pairs[next].b <= item; next++) {
            uint32_t other = pairs[next].a;
            if (!scores[other]) prefer(&best, other, jaccard(sets, other, item, MAX(crowd->threshold, best.score)));
        }
        for (size_t i = 0, count = item < sides.reference ? 0 : visit_crowd(crowd, &visit, item); i < count; i++) {
            uint32_t other = ((uint32_t *)visit.met->data)[i];
            prefer(&best, other, crowd_score(crowd, other, item));
        }
        if ((scores[item] = best.score)) PUSH(out, Link, best.a, item, best.score);
        else if (item < sides.reference || sides.within) add_to_crowd(crowd, item);
    }

    for (size_t i = 0; i < pair_count; i++) {
        uint32_t item = pairs[i].a, other = pairs[i].b;
        if (!scores[item] || scores[other] || other >= copies_until[item]) continue;
        double score = jaccard(sets, other, item, scores[item]);
        if (score > scores[item]) PUSH(out, Link, other, item, score);
    }
    for (uint32_t item = 0; item < sets->count; item++) {
        if (!scores[item] || copies_until[item] <= item + 1) continue;
        for (size_t i = 0, count = visit_crowd(crowd, &visit, item); i < count; i++) {
            uint32_t other = ((uint32_t *)visit.met->data)[i];
            double score = other > item && other < copies_until[item] ? crowd_score(crowd, other, item) : 0;
            if (score > scores[item]) PUSH(out, Link, other, item, score);
        }
    }
}
