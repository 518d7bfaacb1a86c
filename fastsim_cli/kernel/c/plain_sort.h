/* For the paths that have no vector minimum of 64-bit values. */

/* Sort values that were dealt into small buckets. Each passes the one before it without a branch, which leaves
 * the insertion little to mispredict. */
LOOP void finish_sort(uint64_t *out, uint64_t *dealt, size_t count) {
    for (int pass = 0; pass < 2; pass++) {
        uint64_t held = dealt[0];
        for (size_t i = 1; i < count; i++) {
            uint64_t value = dealt[i], lesser = MIN(held, value);
            dealt[i - 1] = lesser;
            held ^= value ^ lesser;
        }
        dealt[count - 1] = held;
    }
    for (size_t i = 0; i < count; i++) out[i] = dealt[i], sink(out, i);
}
