/* What the kernel shares with Python: the constants of spikelet_shared, and the plan that
 * __init__.py writes. A field named after a span holds that span's offset in its buffer. */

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
 * same parameters throughout, no noise, and if LIF a leak. Only the last has what version 2 adds. */
enum { ONE_CHANNEL = 1, TWO_CHANNELS, UNIFORM, VARIED, ANY };
enum { KICKED = ANY + 1 }; /* UNIFORM Izhikevich neurons whose one channel is a delta */

enum { UNDRIVEN = -1, DRIVEN = -2 }; /* for `awake`: see populations.c */
enum { NONE = -1 }; /* in place of an index */

struct memory {
    int32_t *restrict words;
    uint16_t *restrict shorts;
    int16_t *restrict weights;
};

struct channel {
    int32_t kind, rate, shift, inlet, level;
};

struct population {
    int32_t model, size, depth, shape, varied, noise, noise_shift, channel_count;
    int32_t first_plastic; /* of the projections with STDP that end here */
    int32_t drive_limit, bias_stride;
    int32_t on, clamps, head, awake, busy, drive, bias, generators; /* in words */
    int32_t refractory, counts, lengths, history, marks, waking; /* in shorts */
    int32_t kinetics, variables[4], parameters[10]; /* in words */
    int32_t uniform[10]; /* the parameters themselves, unless they vary */
    struct channel channels[8];
    /* Version 2, and all zero without it. */
    int32_t carries, gaussian, adapts;
    int32_t quantiles, rise, rise_remainder, leak_remainder, remainders[8][2]; /* in words */
    int32_t packs, leak_q15, decays_q15[2]; /* whether packed.c may step it, and by what rates */
};

struct trace {
    int32_t values, times, decay; /* in words */
};

struct projection {
    int32_t source, target, shift, stride, inlet, starts, targets, weights;
    /* For plastic weights. */
    int32_t low, high, learning, fine, remainders, idles, idle;
    /* For STDP. */
    int32_t next_plastic, window, nearest, unit, potentiation, depression, stdp_shift;
    int32_t column_starts, columns, sources;
    struct trace pre, post;
    /* Version 2. A row is then the synapses of one source that have one delay. */
    int32_t extended, half, delayed, row_starts, order;
    int32_t softness, recent_total, recent, listed;
    int32_t next_eligible, fade, gain, limit, phase, traces, synapses, eligible_total, eligible;
    int32_t dopamine, amounts, amount_stride, exponent;
    /* From shortcuts.py, for vector builds only. */
    int32_t matrix; /* where its weights stand as a padded matrix, in words from here; or 0 */
    int32_t single; /* whether each source has just one synapse */
    int32_t longest; /* of its rows, if they are worth pooling; or 0 */
};

/* A way for spikes of one age to leave a population. Routes of one source and age stand together,
 * and all `alike` of them are skipped at once. */
struct route {
    int32_t head, lengths, age, depth, alike, projection, first_row;
};

struct plan {
    int32_t population_count, projection_count, route_count;
    int32_t graded_count; /* the first routes, which carry v in every tick */
    int32_t first_eligible; /* of the projections with eligibility */
    struct population populations[]; /* then the projections, and then the routes */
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
