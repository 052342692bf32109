/* What the kernel shares with Python: the constants of spikelet_shared, and the plan. */

#include "plan.h" /* which the build writes from structs.py */

enum {
    LIMIT = (1 << 19) - 1,
    SPIKE = 32,
    GRADED_SHIFT = 5,
    TRACE_MAX = 32767,
    DECAY_BITS = 14,
    NOISE_MIDDLE = 1 << 14,
    IZH_PEAK_Q13 = 30310,
    IZH_FLOOR_Q13 = -9011,
    IZH_ZERO_Q13 = 20480,
    IZH_SAG_Q15 = 21299,
    COUNT_MAX = 65535,
    CLAMPS_MAX = 1 << 29,
    MULTIPLIER = 32730,
    DRAW_BITS = 15,
    DRAW_MASK = (1 << 15) - 1,
    FINE_BITS = 12,
    CHANGE_MAX = 1 << 29,
    QUANTILE_SHIFT = 7,
    PHASE_BITS = 24,
    ERAS = 16,
    STAMP_BITS = 5,
    FADED = 12
};
enum {
    HH_FLOOR_Q8 = -16 * 256,
    HH_PEAK_Q8 = 60 * 256,
    HH_J_LOW_Q8 = -8 * 256,
    HH_J_HIGH_Q8 = 60 * 256,
    HH_LEAK_Q8 = 77,
    HH_E_SODIUM_Q8 = 115 * 256,
    HH_E_POTASSIUM_Q8 = -12 * 256,
    HH_E_LEAK_Q8 = 2719,
    HH_REST_N = 20819,
    HH_REST_M = 3469,
    HH_REST_H = 39067,
    HH_ROW = 6
};
enum { LIF, IZHIKEVICH, HODGKIN_HUXLEY };
enum { DELTA, EXPONENTIAL, ALPHA };

/* What a population's loop must allow for. The first two have that many exponential channels, the
 * same parameters throughout, no noise, and if LIF a leak. Only the last has a table's options. */
enum { ONE_CHANNEL = 1, TWO_CHANNELS, UNIFORM, VARIED, ANY };
enum { KICKED = ANY + 1 }; /* UNIFORM Izhikevich neurons whose one channel is a delta */

enum { UNDRIVEN = -1, DRIVEN = -2 }; /* for `schedule`: see populations.c */
enum { NONE = -1 }; /* in place of an index */

/* A microcontroller has little room for code. A SMALL build leaves out the loops that only save
 * time, and a BASIC one also all that `Table.is_basic` rules out. */
#ifndef SMALL
#define SMALL 0
#endif
#ifndef BASIC
#define BASIC 0
#endif

struct memory {
    int32_t *restrict words;
    uint16_t *restrict shorts;
    int16_t *restrict weights;
};

#define INLINE static inline __attribute__((always_inline))
#define OUTLINE static __attribute__((noinline)) /* to have the few registers of ARM to itself */
#if LANES > 1
#define EVERY_TICK INLINE
#define UNROLLED _Pragma("clang loop unroll_count(4)")
#else
#define EVERY_TICK OUTLINE
#define UNROLLED
#endif
#define IN_FOURS _Pragma("clang loop unroll_count(4)")
#define NOT_IN_VECTORS _Pragma("clang loop vectorize(disable) unroll_count(4)") /* for gathers */
#define USUALLY(truth) __builtin_expect(!!(truth), 1)
#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

INLINE int32_t least(int32_t a, int32_t b) { return a < b ? a : b; }
INLINE int32_t most(int32_t a, int32_t b) { return a > b ? a : b; }
INLINE int32_t clamp(int32_t value, int32_t low, int32_t high) {
    return most(low, least(value, high));
}

INLINE const struct projection *projections_of(const struct plan *plan) {
    return (const void *)(plan->populations + plan->population_count);
}

/* Who fired in a population's last tick, and how many. */
INLINE const uint16_t *newest(struct memory m, const struct population *p) {
    return m.shorts + p->history + m.words[p->head] * p->size;
}

INLINE int32_t just_fired(struct memory m, const struct population *p) {
    return m.shorts[p->lengths + m.words[p->head]];
}
