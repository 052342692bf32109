/* The native engine: python.py's tick, in C, without allocation, division or libc.
 *
 * Neuron code is written once, on the type `lanes`. That is a plain int32_t by default, and a
 * vector of 4 (NEON, SSE2) or 8 (AVX2) when built by clang with -DLANES. Every span is padded to
 * 8 values, so the last vector may run past a population's end; what it computes there is unused.
 *
 * The table's loader has proved that no index leaves its span and no value leaves 31 bits.
 */
#include <stdint.h>

#include "kernel.h"

#if LANES > 1
typedef int32_t lanes __attribute__((ext_vector_type(LANES), aligned(4), may_alias));
typedef uint16_t short_lanes __attribute__((ext_vector_type(LANES), aligned(2), may_alias));
#define WIDEN(x) __builtin_convertvector(x, lanes)
#define COUNT_DOWN(x) __builtin_elementwise_sub_sat(x, (short_lanes)1)
#define NARROW(x) __builtin_convertvector(x, short_lanes)
#define MIN(a, b) __builtin_elementwise_min((lanes)(a), (lanes)(b))
#define MAX(a, b) __builtin_elementwise_max((lanes)(a), (lanes)(b))
#define BEYOND(x, limit) bits(MAX(x, -(x)) > (limit))

/* One bit for each lane in which a comparison held. */
INLINE uint32_t bits(lanes truth) {
    typedef _Bool flags __attribute__((ext_vector_type(LANES)));
    union { flags each; uint8_t all; } mask = {__builtin_convertvector(truth < 0, flags)};
    return mask.all & ((1u << LANES) - 1);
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
#define WIDEN(x) (x)
#define COUNT_DOWN(x) most((x) - 1, 0)
#define NARROW(x) ((uint16_t)(x))
#define MIN(a, b) least(a, b)
#define MAX(a, b) most(a, b)
#define BEYOND(x, limit) ((uint32_t)(x) + (limit) > 2 * (limit))
INLINE uint32_t bits(lanes truth) { return truth; }
INLINE lanes look_up(const int32_t *table, lanes index) { return table[index]; }
#endif

#define WORDS(offset) (*(lanes *)(m.words + (offset) + i))
#define SHORTS(offset) (*(short_lanes *)(m.shorts + (offset) + i))

/* Neurons */

INLINE lanes rounded(lanes product, lanes shift) {
    return (product + ((lanes)1 << shift >> 1)) >> shift;
}

/* As fixed.approach. */
INLINE lanes approach(lanes gap, lanes rate, lanes shift) {
    lanes step = rounded(gap * rate, shift);
#if LANES == 8 /* a step never points against its gap, and AVX2 can copy a sign */
    return __builtin_ia32_psignd256(MAX(__builtin_elementwise_abs(step), 1), gap);
#else
    return step == 0 ? MAX(MIN(gap, 1), -1) : step;
#endif
}

/* Cut a value to the range of currents, and note in `lost` the lanes that this changed. */
INLINE lanes bound(lanes value, uint32_t *lost) {
    uint32_t beyond = BEYOND(value, LIMIT);
    if (USUALLY(!beyond)) return value;
    *lost |= beyond;
    return MAX(MIN(value, LIMIT), -LIMIT);
}

INLINE lanes parameter(struct memory m, const struct population *p, int varied, int k, int32_t i) {
    return varied ? WORDS(p->parameters[k]) : (lanes)p->uniform[k];
}

#define PARAMETER(k) parameter(m, p, varied, k, i)

/* Sum input, noise and synaptic currents, and decay the last. Delta input goes to `kick`. */
INLINE lanes gather(struct memory m, const struct population *p, int plain, int32_t i, lanes *kick,
                    uint32_t *lost) {
    lanes current = WORDS(p->drive);
    if (!plain && p->noise) {
        lanes state = WORDS(p->generators);
        WORDS(p->generators) = state = MULTIPLIER * (state & DRAW_MASK) + (state >> DRAW_BITS);
        current += ((state & DRAW_MASK) - NOISE_MIDDLE) * p->noise >> p->noise_shift;
    }
    for (int32_t n = 0; n < (plain ? plain : p->channel_count); n++) {
        const struct channel *c = p->channels + n;
        lanes arrived = bound(WORDS(c->inlet), lost);
        if (!plain && c->kind == DELTA) {
            *kick += arrived;
            WORDS(c->inlet) = 0;
            continue;
        }
        WORDS(c->inlet) = arrived + approach(-arrived, c->rate, c->shift);
        if (!plain && c->kind == ALPHA) {
            lanes level = WORDS(c->level);
            WORDS(c->level) = arrived = level + approach(arrived - level, c->rate, c->shift);
        }
        current += arrived;
    }
    return current;
}

/* Each model's step returns a bit for each lane that fired. */
INLINE uint32_t step_lif(struct memory m, const struct population *p, int varied, int32_t i,
                         lanes current, lanes kick, uint32_t *lost) {
    enum { LEAK, LEAK_SHIFT, THRESHOLD, RESET, SUBTRACT, FLOOR, REFRACTORY };
    lanes before = WORDS(p->variables[0]), wait = WIDEN(SHORTS(p->refractory));
    current = bound(current, lost);
    lanes leaked = approach(current - before, PARAMETER(LEAK), PARAMETER(LEAK_SHIFT));
    if (bits(PARAMETER(LEAK) == 0)) leaked = PARAMETER(LEAK) != 0 ? leaked : current;
    lanes v = MAX(bound(before + (wait == 0 ? leaked + kick : 0), lost), PARAMETER(FLOOR));
    WORDS(p->variables[0]) = v = wait == 0 ? v : before;
    SHORTS(p->refractory) = COUNT_DOWN(SHORTS(p->refractory));
    if (USUALLY(!bits(v >= PARAMETER(THRESHOLD)))) return 0;
    lanes over = v - PARAMETER(THRESHOLD), fired = (over >= 0) & (wait == 0);
    WORDS(p->variables[0]) = fired ? PARAMETER(RESET) + (over & -PARAMETER(SUBTRACT)) : v;
    SHORTS(p->refractory) = NARROW(fired ? PARAMETER(REFRACTORY) : MAX(wait - 1, 0));
    return bits(fired);
}

INLINE uint32_t step_izhikevich(struct memory m, const struct population *p, int varied, int32_t i,
                                lanes current, lanes kick, uint32_t *lost) {
    enum { STEP, STEP_SHIFT, A, A_SHIFT, B_Q14, C_Q13, D_Q16 };
    lanes x = WORDS(p->variables[0]), r = WORDS(p->variables[1]);
    lanes push_q15 = bound(current + kick, lost) - (r >> 1) - IZH_SAG_Q15;
    for (int half = 0; half < 2; half++) {
        lanes slope_q15 = (x * x >> 11) + push_q15;
        lanes next = x + rounded(slope_q15 * PARAMETER(STEP), PARAMETER(STEP_SHIFT));
        next = MAX(MIN(next, IZH_PEAK_Q13), IZH_FLOOR_Q13);
        x = half ? (x == IZH_PEAK_Q13 ? x : next) : next;
    }
    lanes gap_q16 = ((x - IZH_ZERO_Q13) * PARAMETER(B_Q14) >> 11) - r;
    r += rounded(gap_q16 * PARAMETER(A), PARAMETER(A_SHIFT));
    lanes fired = x == IZH_PEAK_Q13;
    WORDS(p->variables[0]) = fired ? PARAMETER(C_Q13) : x;
    WORDS(p->variables[1]) = bound(fired ? r + PARAMETER(D_Q16) : r, lost);
    return bits(fired);
}

INLINE lanes gate(lanes before, const int32_t *kinetics, lanes row) {
    return before + rounded((look_up(kinetics, row) - before) * look_up(kinetics + 1, row), 15);
}

INLINE lanes ionic(lanes conductance_q3, lanes open_q20, lanes force_q8) {
    lanes g_q16 = conductance_q3 * open_q20 >> 7;
    return (g_q16 >> 8) * force_q8 + ((g_q16 & 255) * force_q8 >> 8);
}

INLINE uint32_t step_hh(struct memory m, const struct population *p, int varied, int32_t i,
                        lanes current) {
    enum { SODIUM_Q3, POTASSIUM_Q3, REFRACTORY };
    const int32_t *kinetics = m.words + p->kinetics;
    lanes v = WORDS(p->variables[0]), wait = WIDEN(SHORTS(p->refractory));
    lanes row = rounded(v - HH_FLOOR_Q8, 8) * HH_ROW;
    lanes n_q16 = gate(WORDS(p->variables[1]), kinetics, row);
    lanes m_q16 = gate(WORDS(p->variables[2]), kinetics + 2, row);
    lanes h_q16 = gate(WORDS(p->variables[3]), kinetics + 4, row);
    lanes n2_q14 = (n_q16 >> 2) * (n_q16 >> 2) >> 14, m_q14 = m_q16 >> 2;
    lanes m3h_q20 = (m_q14 * m_q14 >> 13) * (m_q14 * (h_q16 >> 2) >> 14) >> 9;
    lanes flow_q16 = ionic(PARAMETER(SODIUM_Q3), m3h_q20, HH_E_SODIUM_Q8 - v) +
                     ionic(PARAMETER(POTASSIUM_Q3), n2_q14 * n2_q14 >> 8, HH_E_POTASSIUM_Q8 - v) +
                     HH_LEAK_Q8 * (HH_E_LEAK_Q8 - v);
    v += MAX(MIN(current, HH_J_HIGH_Q8), HH_J_LOW_Q8) + rounded(flow_q16, 8);
    lanes fired = (v >= HH_PEAK_Q8) & (wait == 0);
#define STORE(k, next, rest) \
    WORDS(p->variables[k]) = fired ? (lanes)rest : wait == 0 ? next : WORDS(p->variables[k])
    STORE(0, MAX(v, HH_FLOOR_Q8), 0);
    STORE(1, n_q16, HH_REST_N);
    STORE(2, m_q16, HH_REST_M);
    STORE(3, h_q16, HH_REST_H);
    SHORTS(p->refractory) = NARROW(fired ? PARAMETER(REFRACTORY) : MAX(wait - 1, 0));
    return bits(fired);
}

/* All that the step of an Izhikevich neuron with one plain channel depends on. */
struct neuron {
    int32_t drive, inlet, x, r;
};

INLINE struct neuron neuron_at(struct memory m, const struct population *p, int32_t i) {
    const int32_t *words = m.words + i;
    return (struct neuron){words[p->drive], words[p->channels[0].inlet], words[p->variables[0]],
                           words[p->variables[1]]};
}

/* Neurons at rest, or under a common input, are alike. Once neuron i has stepped quietly from
 * `before`, copy its result to the like ones that follow, and return the last of them. */
INLINE int32_t repeat(struct memory m, const struct population *p, int32_t i,
                      struct neuron before) {
    struct neuron after = neuron_at(m, p, i);
    for (; i + 1 < p->size; i++) {
        struct neuron next = neuron_at(m, p, i + 1);
        if (next.r != before.r || next.x != before.x) break;
        if (next.inlet != before.inlet || next.drive != before.drive) break;
        m.words[p->channels[0].inlet + i + 1] = after.inlet;
        m.words[p->variables[0] + i + 1] = after.x;
        m.words[p->variables[1] + i + 1] = after.r;
    }
    return i;
}

/* `model`, `varied` and `plain` are constants at each call, so each case gets a loop of its own.
 * Only Hodgkin-Huxley neurons, whose step dwarfs the tests, share one. */
INLINE int32_t update_as(struct memory m, const struct population *p, int model,
                         int varied, int plain, uint16_t *spikes) {
    struct population copy; /* which no store can alias, so that its fields stay in registers */
    if (plain) copy = *p, p = &copy;
    int32_t fired = 0, clamps = 0;
    for (int32_t i = 0; i < p->size; i += LANES) {
        struct neuron before = {0};
        int repeats = LANES == 1 && model == IZHIKEVICH && plain == 1;
        if (repeats) before = neuron_at(m, p, i);
        uint32_t lost = 0;
        lanes kick = 0, current = gather(m, p, plain, i, &kick, &lost);
        uint32_t firing =
            model == LIF          ? step_lif(m, p, varied, i, current, kick, &lost)
            : model == IZHIKEVICH ? step_izhikevich(m, p, varied, i, current, kick, &lost)
                                  : step_hh(m, p, varied, i, current + kick);
        if (USUALLY(!(firing | lost))) {
            if (repeats) i = repeat(m, p, i, before);
            continue;
        }
        uint32_t real = (1u << least(p->size - i, LANES)) - 1;
        for (uint32_t mask = lost & real; mask; mask &= mask - 1) clamps++;
        for (uint32_t mask = firing & real; mask; mask &= mask - 1) {
            int32_t neuron = i + (LANES > 1 ? __builtin_ctz(mask) : 0);
            spikes[fired++] = neuron;
            m.shorts[p->counts + neuron] += m.shorts[p->counts + neuron] < COUNT_MAX;
        }
    }
    if (clamps) m.words[p->clamps] = least(m.words[p->clamps] + clamps, CLAMPS_MAX);
    return fired;
}

OUTLINE void update(struct memory m, const struct population *p) {
    if (!m.words[p->on]) return;
    int32_t head = m.words[p->head] + 1;
    if (head == p->depth) head = 0;
    m.words[p->head] = head;
    uint16_t *spikes = m.shorts + p->history + head * p->size;
#define AS(model)                                           \
    (p->varied       ? update_as(m, p, model, 1, 0, spikes) \
     : p->plain == 1 ? update_as(m, p, model, 0, 1, spikes) \
     : p->plain == 2 ? update_as(m, p, model, 0, 2, spikes) \
                     : update_as(m, p, model, 0, 0, spikes))
    m.shorts[p->lengths + head] = p->model == LIF          ? AS(LIF)
                                  : p->model == IZHIKEVICH ? AS(IZHIKEVICH)
                                  : update_as(m, p, HODGKIN_HUXLEY, p->varied, 0, spikes);
}

/* Synapses */

INLINE int32_t faded(struct memory m, const struct projection *k, const struct trace *t, int32_t i,
                     int32_t clock) {
    uint32_t age = clock - m.words[t->times + i];
    if (age >= (uint32_t)k->window) return 0;
    return m.words[t->values + i] * m.words[t->decay + age] >> DECAY_BITS;
}

static void mark(struct memory m, const struct projection *k, const struct trace *t, int32_t i,
                 int32_t clock) {
    int32_t earlier = k->nearest ? 0 : faded(m, k, t, i, clock);
    m.words[t->values + i] = least(earlier + k->unit, TRACE_MAX);
    m.words[t->times + i] = clock;
}

INLINE void change(struct memory m, const struct projection *k, int32_t s, int32_t trace,
                   int32_t amount) {
    if (!trace) return;
    int32_t step = (trace * amount + (1 << k->stdp_shift >> 1)) >> k->stdp_shift;
    m.weights[k->weights + s] = most(k->low, least(m.weights[k->weights + s] + step, k->high));
    m.shorts[k->idle + s] = 0;
}

OUTLINE void deliver(struct memory m, const struct projection *restrict k,
                    const struct population *source, int32_t slot, int32_t clock) {
    const uint16_t *spike = m.shorts + source->history + slot * source->size;
    const uint16_t *last = spike + m.shorts[source->lengths + slot];
    const uint16_t *targets = m.shorts + k->targets;
    const int16_t *weights = m.weights + k->weights;
    int32_t *inlet = m.words + k->inlet, shift = k->shift;
    if (LANES > 1) /* a large network's rows are out of the cache */
        for (const uint16_t *next = spike; next < last; next++) {
            __builtin_prefetch(targets + m.words[k->starts + *next]);
            __builtin_prefetch(targets + m.words[k->starts + *next] + 32);
            __builtin_prefetch(targets + m.words[k->starts + *next + 1]);
        }
    for (; spike < last; spike++) {
        int32_t first = m.words[k->starts + *spike], end = m.words[k->starts + *spike + 1];
        if (k->stride) {
            for (int32_t s = first; s < end; s++) inlet[targets[s]] += SPIKE * weights[s] >> shift;
        } else {
            int32_t amount = SPIKE * weights[0] >> shift;
            for (int32_t s = first; s < end; s++) inlet[targets[s]] += amount;
        }
        if (k->window && m.words[k->learning]) {
            for (int32_t s = first; s < end; s++)
                change(m, k, s, faded(m, k, &k->post, targets[s], clock), -k->depression);
            mark(m, k, &k->pre, *spike, clock);
        }
    }
}

OUTLINE void deliver_graded(struct memory m, const struct projection *restrict k,
                           const struct population *source) {
    const uint16_t *targets = m.shorts + k->targets;
    const int16_t *weights = m.weights + k->weights;
    int32_t *inlet = m.words + k->inlet;
    for (int32_t i = 0; i < source->size; i++) {
        int32_t amplitude = m.words[source->variables[0] + i] >> GRADED_SHIFT;
        if (!amplitude) continue;
        for (int32_t s = m.words[k->starts + i], end = m.words[k->starts + i + 1]; s < end; s++)
            inlet[targets[s]] += amplitude * weights[s & -k->stride] >> k->shift;
    }
}

OUTLINE void pair_target_spikes(struct memory m, const struct projection *k,
                               const struct population *target, int32_t clock) {
    int32_t head = m.words[target->head];
    const uint16_t *spikes = m.shorts + target->history + head * target->size;
    for (int32_t n = 0; n < m.shorts[target->lengths + head]; n++) {
        const int32_t *column = m.words + k->column_starts + spikes[n];
        for (int32_t entry = column[0]; entry < column[1]; entry++) {
            int32_t s = m.words[k->columns + entry];
            change(m, k, s, faded(m, k, &k->pre, m.shorts[k->sources + s], clock), k->potentiation);
        }
        mark(m, k, &k->post, spikes[n], clock);
    }
}

/* The tick */

INLINE int just_fired(struct memory m, const struct population *p) {
    return m.words[p->on] && m.shorts[p->lengths + m.words[p->head]];
}

EXPORT int32_t spikelet_advance(const struct plan *plan, int32_t *words, uint16_t *shorts,
                                int16_t *weights, int32_t clock, int32_t ticks, int32_t watched) {
    struct memory m = {words, shorts, weights};
    const struct population *populations = plan->populations;
    const struct projection *first = (const void *)(populations + plan->population_count);
    const struct projection *end = first + plan->projection_count;
    for (int32_t tick = 0; tick < ticks; tick++) {
        for (const struct projection *k = first; k < end; k++) {
            const struct population *source = populations + k->source;
            int32_t slot = words[source->head] - k->delay + 1;
            if (slot < 0) slot += source->depth;
            if (!words[populations[k->target].on]) continue;
            if (k->graded) {
                if (words[source->on]) deliver_graded(m, k, source);
            } else if (shorts[source->lengths + slot]) {
                deliver(m, k, source, slot, clock + tick);
            }
        }
        for (int32_t p = 0; p < plan->population_count; p++) update(m, populations + p);
        for (const struct projection *k = first; k < end; k++)
            if (k->window && words[k->learning] && just_fired(m, populations + k->target))
                pair_target_spikes(m, k, populations + k->target, clock + tick);
        if (watched >= 0 && just_fired(m, populations + watched)) return tick + 1;
    }
    return ticks;
}

/* Whether this is an x86-64 with AVX2, for the "-wide" build. On ARM the loader asks libc. */
EXPORT int32_t spikelet_has_wide(void) {
#if defined(__x86_64__)
    uint32_t a, b, c, d;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(1), "c"(0));
    if ((c >> 27 & 3) != 3) return 0; /* AVX, and a system that can say what it saves */
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & 6) != 6) return 0; /* the system saves the wide registers */
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(7), "c"(0));
    return b >> 5 & 1;
#else
    return 0;
#endif
}
