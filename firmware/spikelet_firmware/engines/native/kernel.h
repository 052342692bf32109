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
    DRAW_MASK = (1 << 15) - 1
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

struct memory {
    int32_t *restrict words;
    uint16_t *restrict shorts;
    int16_t *restrict weights;
};

struct channel {
    int32_t kind, rate, shift, inlet, level;
};

struct population {
    int32_t model, size, depth, varied, noise, noise_shift, channel_count;
    int32_t plain; /* channel_count if all are exponential and there is no noise, or else 0 */
    int32_t on, clamps, head, drive, generators; /* in words */
    int32_t refractory, counts, lengths, history; /* in shorts */
    int32_t kinetics, variables[4], parameters[8]; /* in words */
    int32_t uniform[8]; /* the parameters themselves, unless they vary */
    struct channel channels[8];
};

struct trace {
    int32_t values, times, decay; /* in words */
};

struct projection {
    int32_t source, target, delay, shift, stride, graded;
    int32_t inlet, starts, targets, weights;
    /* The rest is STDP, and all zero without it. */
    int32_t window, nearest, unit, potentiation, depression, stdp_shift, low, high;
    int32_t learning, idle, column_starts, columns, sources;
    struct trace pre, post;
};

struct plan {
    int32_t population_count, projection_count;
    struct population populations[]; /* and then the projections */
};

#define INLINE static inline __attribute__((always_inline))
#define OUTLINE static __attribute__((noinline)) /* to have the few registers of ARM to itself */
#define USUALLY(truth) __builtin_expect(truth, 1)
#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

INLINE int32_t least(int32_t a, int32_t b) { return a < b ? a : b; }
INLINE int32_t most(int32_t a, int32_t b) { return a > b ? a : b; }
