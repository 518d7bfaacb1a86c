/* Which inner loops this CPU can run. */
#include "kernel.h"

const Path *path = &PORTABLE;

size_t usable_paths(const Path *out[3]) {
    size_t count = 0;
#ifdef __x86_64__
#define HAS __builtin_cpu_supports
    bool avx2 = HAS("avx2") && HAS("bmi") && HAS("bmi2") && HAS("popcnt");
    if (avx2 && HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl")) out[count++] = &AVX512;
    if (avx2) out[count++] = &AVX2;
#endif
    out[count++] = &PORTABLE;
    return count;
}
