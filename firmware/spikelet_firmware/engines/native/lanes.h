/* Neuron code is written once, on the type `lanes`. That is a plain int32_t by default, and a
 * vector of 4 or 8 when built by clang with -DLANES. Every span is padded to 8 values, so the last
 * vector may run past a population's end; what it computes there is unused. */

#if LANES > 1
typedef int32_t lanes __attribute__((ext_vector_type(LANES), aligned(4), may_alias));
typedef uint32_t unsigned_lanes __attribute__((ext_vector_type(LANES)));
typedef uint16_t short_lanes __attribute__((ext_vector_type(LANES), aligned(2), may_alias));
typedef int16_t weight_lanes __attribute__((ext_vector_type(LANES), aligned(2), may_alias));
#define WIDEN(x) __builtin_convertvector(x, lanes)
#define COUNT_DOWN(x) __builtin_elementwise_sub_sat(x, (short_lanes)1)
#define NARROW(x) __builtin_convertvector(x, short_lanes)
#define MIN(a, b) __builtin_elementwise_min((lanes)(a), (lanes)(b))
#define MAX(a, b) __builtin_elementwise_max((lanes)(a), (lanes)(b))
#define LANE(x) (x)[lane]
#define ABS(x) __builtin_elementwise_abs(x)
#define BEYOND(x) (ABS(x) > LIMIT)

/* One bit for each lane in which a comparison held. */
INLINE uint32_t bits(lanes truth) {
    typedef _Bool flags __attribute__((ext_vector_type(LANES)));
    union { flags each; uint8_t all; } mask = {__builtin_convertvector(truth < 0, flags)};
    return mask.all & ((1u << LANES) - 1);
}

/* Whether a comparison held in any lane. */
INLINE int any(lanes truth) {
#ifdef __aarch64__ /* which has no instruction for `bits` */
    return __builtin_reduce_min(truth) < 0;
#else
    return bits(truth) != 0;
#endif
}

/* Whether two currents, and their sum with a third, are all in range. LIMIT is all ones. */
INLINE int in_range(lanes first, lanes second, lanes drive) {
    lanes sizes = ABS(first) | ABS(second) | ABS(first + second + drive);
#ifdef __aarch64__
    return __builtin_reduce_max((unsigned_lanes)sizes) <= LIMIT;
#else
    return !__builtin_reduce_or(sizes & ~LIMIT);
#endif
}

INLINE lanes look_up(const int32_t *table, lanes index) {
    lanes found = 0;
    for (int lane = 0; lane < LANES; lane++) found[lane] = table[index[lane]];
    return found;
}
#else
#undef LANES
#define LANES 1
typedef int32_t lanes;
typedef uint16_t short_lanes;
typedef int16_t weight_lanes;
#define WIDEN(x) (x)
#define COUNT_DOWN(x) most((x) - 1, 0)
#define NARROW(x) ((uint16_t)(x))
#define MIN(a, b) least(a, b)
#define MAX(a, b) most(a, b)
#define LANE(x) (x)
#define BEYOND(x) ((uint32_t)(x) + LIMIT > 2 * LIMIT)
INLINE uint32_t bits(lanes truth) { return truth; }
INLINE int any(lanes truth) { return truth; }
INLINE int in_range(lanes first, lanes second, lanes drive) {
    return !(BEYOND(first) || BEYOND(second) || BEYOND(first + second + drive));
}
INLINE lanes look_up(const int32_t *table, lanes index) { return table[index]; }
#endif

#if defined(__AVX2__) && LANES == 8
#define PACKS 1 /* see packed.c */
#else
#define PACKS 0
#endif

/* Of two values that fit 16 bits, which AVX2 multiplies in half the time. */
INLINE lanes short_product(lanes a, lanes b) {
#if PACKS
    typedef int16_t halves __attribute__((ext_vector_type(2 * LANES)));
    return __builtin_ia32_pmaddwd256((halves)a, (halves)(b & 0xFFFF));
#else
    return a * b;
#endif
}

#define WORDS(offset) (*(lanes *)(m.words + (offset) + i))
#define SHORTS(offset) (*(short_lanes *)(m.shorts + (offset) + i))
