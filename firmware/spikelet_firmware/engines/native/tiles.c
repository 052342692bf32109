/* From an agent's readings to the cells that fire, as learner/tiles.py has it. */

enum { RANGED, UNRANGED, ANGLE, CATEGORY, ROOTED };
enum { AFTER, FIRST, REWARD, LEVELS = 4 }; /* in a remembered step */
enum {
    FULL = (1 << 23) - 1,
    OLDEST = 1 << 29,
    LEAST_DEVIATION_Q5 = 1 << 9,
    MOST_DEVIATION_Q5 = FULL << 6,
    HEAD_BYTES = 12,
    HUGE_EXPONENT = 177,
    WILD_WIDTHS = 10,
    WILD_READING_BITS = 6,
    WILD_IN_A_ROW = 4,
    CATEGORY_BITS = 6,
    SLOWEST_BITS = 14,
    SIGNAL_MAX = 4096,
    MISSING_SIGNAL = 6144,
    NEAR = 768,
    FAR_BITS = 2,
    MOST_OBSERVATIONS = 32,
    FEW_READINGS = 4,
    TILE_BITS = 14,
    TRACE_RATE_Q8 = 85,
    TRACE_ZERO = 512
};

/* A learner's plan, and where its busiest spans are. */
struct agent {
    const struct learner *plan;
    int32_t *words;
    uint16_t *shorts;
    int16_t *weights; /* its own */
    struct tally *tally;
    struct registers *run;
    struct sense *senses;
    const int32_t *firsts, *places;
    int32_t *rows; /* where the weights of each cell that fires start */
    int32_t firing;
};

INLINE int32_t size_of(int32_t value) { return value < 0 ? -value : value; }

static int32_t bit_length(int32_t value) {
#if LANES > 1 || defined(__ARM_FEATURE_CLZ)
    return value ? 32 - __builtin_clz(value) : 0;
#else
    int32_t bits = 0;
    while (value >> bits) bits++;
    return bits;
#endif
}

/* Of two positive numbers. The brick's processor and the smallest boards' cannot divide. */
static int32_t quotient(int32_t dividend, int32_t divisor) {
#if LANES > 1 && !defined(__arm__)
    return dividend / divisor;
#else
    int32_t result = 0;
    for (int32_t bit = bit_length(dividend) - bit_length(divisor); bit >= 0; bit--)
        if (dividend >> bit >= divisor) dividend -= divisor << bit, result |= 1 << bit;
    return result;
#endif
}

static int32_t running_mean(int32_t mean, int32_t sample, int32_t samples, int32_t slowest_bits) {
    int32_t bits = least(bit_length(samples >> 1), slowest_bits);
    return mean + ((sample - mean + (1 << bits >> 1)) >> bits);
}

INLINE void take_halves(uint16_t *halves, const uint8_t *bytes) {
    halves[0] = (bytes[0] & 254) | bytes[1] << 8;
    halves[1] = bytes[2] | bytes[3] << 8;
}

INLINE int32_t exponent_of(const uint16_t *halves) { return halves[1] >> 7 & 255; }

static int32_t to_fixed(const uint16_t *halves, int32_t exponent) {
    int32_t shift = exponent - exponent_of(halves);
    if (shift > 23 || !exponent_of(halves)) return 0;
    int32_t size = shift < 0 ? FULL : (((halves[1] & 127) | 128) << 15 | halves[0] >> 1) >> shift;
    return halves[1] >> 15 ? -size : size;
}

OUTLINE int32_t signed_root(int32_t value) {
    int32_t root = 0;
    for (int32_t bit = 1 << 14; bit; bit >>= 1)
        if ((root | bit) * (root | bit) <= size_of(value) << 7) root |= bit;
    return (value < 0 ? -root : root) * 256;
}

static int32_t value_of(const struct sense *s, const uint16_t *halves) {
    int32_t value = clamp(to_fixed(halves, s->exponent), s->low, s->high);
    return s->kind == ROOTED ? signed_root(value) : value;
}

INLINE int32_t change_of(const struct sense *s, int32_t value, const uint16_t *before) {
    int32_t change = value - value_of(s, before);
    if (s->kind == ANGLE && 2 * size_of(change) > s->high) change += change < 0 ? s->high : -s->high;
    return clamp(change, -2 * FULL, 2 * FULL);
}

INLINE int32_t neuron_of(const struct agent *a, const uint16_t *step, int32_t motor) {
    return least(a->firsts[motor] + step[LEVELS + motor], a->firsts[motor + 1] - 1);
}

INLINE int32_t trace_of(const struct agent *a, const uint16_t *step, int32_t motor) {
    return least(step[LEVELS + a->plan->motors + motor], 2 * TRACE_ZERO) - TRACE_ZERO;
}

INLINE int believes(struct agent *a, struct sense *s, const uint16_t *halves, int adapting) {
    int32_t exponent = exponent_of(halves), value = to_fixed(halves, s->exponent);
    if (exponent >= HUGE_EXPONENT) return 0;
    if (s->kind == CATEGORY)
        return s->low <= value && value <= s->high && !(value & ((1 << CATEGORY_BITS) - 1));
    if (s->kind == RANGED) {
        int32_t margin = WILD_WIDTHS * (s->high - s->low);
        return s->low - margin <= value && value <= s->high + margin;
    }
    if (s->kind != UNRANGED || !adapting) return 1;
    if (a->tally->age == a->plan->warm_up >> 2) s->exponent = s->samples = 0;
    if (s->exponent && exponent > s->exponent + WILD_READING_BITS) {
        s->doubts = least(s->doubts + 1, WILD_IN_A_ROW);
        if (s->doubts < WILD_IN_A_ROW) return 0;
    }
    int32_t shift = least(exponent - s->exponent, 30);
    s->doubts = 0;
    if (shift > 0) {
        s->exponent = exponent;
        s->mean_q5 >>= shift;
        s->deviation_q5 >>= shift;
        s->change_q5 >>= shift;
    }
    return 1;
}

INLINE void adapt_sense(struct sense *s, const uint16_t *halves, const uint16_t *before) {
    int32_t samples = s->samples = least(s->samples + 1, OLDEST), value = value_of(s, halves);
    if (before || samples == 1) {
        int32_t change = before ? size_of(change_of(s, value, before)) : 0;
        change = least(40 * change, MOST_DEVIATION_Q5);
        s->change_q5 = running_mean(s->change_q5, change, samples, SLOWEST_BITS);
    }
    if (s->kind == ANGLE) return;
    s->mean_q5 = running_mean(s->mean_q5, value * 32, samples, SLOWEST_BITS);
    int32_t distance = least(5 * (size_of(value * 32 - s->mean_q5) >> 2), MOST_DEVIATION_Q5);
    s->deviation_q5 = running_mean(s->deviation_q5, distance, samples, SLOWEST_BITS);
}

OUTLINE int32_t remember(struct agent *a, const uint8_t *call, uint16_t *step,
                         const uint16_t *before, int first, int adapting) {
    int32_t motors = a->plan->motors, missing = 0;
    step[FIRST] = first;
    for (int32_t i = 0; i < motors; i++) {
        int32_t trace = trace_of(a, before, i);
        trace += (a->places[neuron_of(a, before, i)] - trace) * TRACE_RATE_Q8 >> 8;
        step[LEVELS + motors + i] = TRACE_ZERO + (first ? 0 : trace);
    }
    for (int32_t i = 0, where = LEVELS + 2 * motors; i < a->plan->observations; i++, where += 2) {
        struct sense *s = a->senses + i;
        take_halves(step + where, call + HEAD_BYTES + 4 * i);
        if (!believes(a, s, step + where, adapting)) {
            step[where] = before[where] | 1;
            step[where + 1] = before[where + 1];
            missing++;
        } else if (adapting && s->adapts) {
            adapt_sense(s, step + where, first ? 0 : before + where);
        }
    }
    return missing;
}

OUTLINE void rescale(struct agent *a) {
    int32_t *scale = a->words + a->plan->scales;
    for (int32_t i = 0; i < 2 * a->plan->observations; i++, scale += 2) {
        const struct sense *s = a->senses + (i >> 1);
        int32_t floor = s->kind == RANGED ? (s->high - s->low) >> 1 : 0;
        int32_t deviation = i & 1 ? s->change_q5 : most(s->deviation_q5, floor);
        deviation = most(deviation, LEAST_DEVIATION_Q5);
        scale[0] = bit_length(deviation >> 10);
        scale[1] = quotient(1 << 24, deviation >> scale[0]);
    }
}

INLINE int32_t scaled(int32_t distance_q5, const int32_t *scale, int bent) {
    int32_t signal = clamp(distance_q5 >> scale[0], -16384, 16384) * scale[1] >> 16;
    signal = clamp(signal, -SIGNAL_MAX, SIGNAL_MAX);
    int32_t near = clamp(signal, -NEAR, NEAR);
    return bent ? near + ((signal - near) >> FAR_BITS) : signal;
}

OUTLINE void work_out_signals(struct agent *a, const uint16_t *step, const uint16_t *before) {
    const struct learner *p = a->plan;
    const int32_t *scale = a->words + p->scales;
    int32_t *signals = a->words + p->signals, *next = signals, first = step[FIRST];
    for (int32_t i = 0, where = LEVELS + 2 * p->motors; i < p->observations; i++, where += 2) {
        const struct sense *s = a->senses + i;
        int32_t value = value_of(s, step + where), missing = step[where] & 1;
        if (s->kind == CATEGORY) {
            *next++ = missing ? (s->high >> CATEGORY_BITS) + 1 : value >> CATEGORY_BITS;
            *next++ = 0;
            continue;
        }
        int32_t change = first ? 0 : change_of(s, value, before + where);
        int32_t bent = s->adapts && s->kind != ANGLE;
        int32_t gone = bent && missing && (first || before[where] & 1) ? MISSING_SIGNAL : 0;
        *next++ = gone + scaled(value * 32 - s->mean_q5, scale + 4 * i, bent);
        *next++ = missing ? MISSING_SIGNAL : scaled(change * 32, scale + 4 * i + 2, 1);
    }
    for (int32_t i = 0; i < p->motors; i++) {
        *next++ = first ? 0 : a->places[neuron_of(a, before, i)] * 5 >> 2;
        *next++ = trace_of(a, step, i) * 7 >> 2;
    }
    for (int32_t i = 0; i < p->inputs; i++) next[i] = -signals[i];
}

/* Only the low 16 bits of a cell's number count, so products may wrap. */
OUTLINE void add_layer(uint32_t *restrict cells, const int32_t *restrict pool,
                       const uint16_t *restrict gains, int32_t third, int32_t count) {
    const uint16_t *offsets = gains + third, *strides = offsets + third;
#if LANES > 1 /* a layer is short, so the loop must leave only a short tail */
#pragma clang loop vectorize_width(LANES) interleave_count(1) unroll(disable)
#else
    IN_FOURS
#endif
    for (int32_t i = 0; i < count; i++)
        cells[i] += (((uint32_t)pool[i] * gains[i] + offsets[i]) >> TILE_BITS) * strides[i];
}

/* Fill in `rows` and `firing` for a step. */
OUTLINE void fire_cells(struct agent *a, const uint16_t *step, const uint16_t *before, int counted) {
    const struct learner *p = a->plan;
    const uint16_t *terms = a->shorts + p->terms, *layer = a->shorts + p->layers;
    const uint16_t *restrict bases = a->shorts + p->bases, *gains = a->shorts + p->axes;
    const int32_t *signals = a->words + p->signals;
    int32_t *restrict pool = a->words + p->pool, tilings = layer[2];
    uint32_t *cells = (uint32_t *)a->rows, mask = p->cells - 1, width = p->width;
    work_out_signals(a, step, before);
    NOT_IN_VECTORS
    for (int32_t *end = pool + p->pool_size, *axis = pool; axis < end; axis++, terms += 3)
        *axis = signals[terms[0]] + signals[terms[1]] + signals[terms[2]];
    for (int32_t i = 0; i < tilings; i++) cells[i] = bases[i];
    for (int32_t n = 0; n < p->layer_count; n++, gains += layer[2], layer += 3)
        add_layer(cells + layer[1], pool + layer[0], gains, p->axis_count, layer[2]);
    a->firing = a->words[p->on] ? tilings : 0;
    for (int32_t i = 0; counted && i < a->firing; i++) {
        uint16_t *count = a->shorts + p->counts + (cells[i] & mask);
        *count += *count < COUNT_MAX;
    }
    for (int32_t i = 0; i < tilings; i++) cells[i] = (cells[i] & mask) * width;
}

static int32_t draw_for(struct agent *a) {
    int32_t *state = a->words + a->plan->generator;
    *state = MULTIPLIER * (*state & DRAW_MASK) + (*state >> DRAW_BITS);
    return *state & DRAW_MASK;
}

OUTLINE void focus(struct agent *a) {
    const struct learner *p = a->plan;
    uint16_t *terms = a->shorts + p->terms;
    uint8_t smooth[MOST_OBSERVATIONS];
    uint32_t noisy = 0, count = 0;
    for (int32_t i = 0; i < p->observations; i++) {
        const struct sense *s = a->senses + i;
        int32_t floor = s->kind == RANGED ? 2 * (s->high - s->low) : LEAST_DEVIATION_Q5;
        if (!s->adapts || s->kind > UNRANGED || s->deviation_q5 <= floor) continue;
        if (s->change_q5 > s->deviation_q5 + (s->deviation_q5 >> 3)) noisy |= 1u << i;
        else if (s->change_q5 < s->deviation_q5) smooth[count++] = i;
    }
    if (p->observations <= FEW_READINGS || !count) return;
    for (int32_t at = 0; at < 9 * p->pool_size >> 2; at++) {
        int32_t reading = (terms[at] < p->inputs ? terms[at] : terms[at] - p->inputs) >> 1;
        if (reading < p->observations && noisy >> reading & 1)
            terms[at] += 2 * (smooth[draw_for(a) * count >> 15] - reading);
    }
}
