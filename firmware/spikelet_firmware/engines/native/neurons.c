/* One tick of the neurons from i on, as many as there are lanes. */

/* What a step did, besides firing. A loop that does not ask `moved` does not pay for it. */
struct outcome {
    uint32_t lost; /* a bit for each lane in which a value was cut */
    lanes moved; /* not zero where some state changed */
};

INLINE lanes put(lanes *place, lanes value, struct outcome *out) {
    out->moved |= *place ^ value;
    return *place = value;
}

#define PUT(offset, value) put(&WORDS(offset), value, out)
#define PLAIN (shape <= TWO_CHANNELS)
#define HAS(feature) (shape == ANY && p->feature)
#define PARAMETER(k) \
    (shape == VARIED || HAS(varied) ? WORDS(p->parameters[k]) : (lanes)p->uniform[k])

INLINE lanes rounded(lanes product, lanes shift) {
    return (product + ((lanes)1 << shift >> 1)) >> shift;
}

/* As fixed.approach, across `gap` or, with a `sign` of -1, across minus that. */
INLINE lanes approach(int sign, lanes gap, lanes rate, lanes shift) {
    lanes step = rounded(gap * (sign * rate), shift);
#if PACKS /* a step never points against its gap, so copy the sign */
    return sign * __builtin_ia32_psignd256(MAX(ABS(step), 1), gap);
#else
    return step == 0 ? sign * MAX(MIN(gap, 1), -1) : step;
#endif
}

/* A step across `gap` that keeps what it rounded away for the next. */
INLINE lanes carry(lanes gap, lanes rate, lanes shift, lanes *remainder, struct outcome *out) {
    lanes whole = (lanes)1 << shift, half = whole >> 1, total = gap * rate + *remainder + half;
    put(remainder, (total & (whole - 1)) - half, out);
    return total >> shift;
}

#define DECAY(sign, gap, rate, shift, remainder)                            \
    (HAS(carries) ? carry(sign * (gap), rate, shift, &WORDS(remainder), out) \
                  : approach(sign, gap, rate, shift))

/* Cut a value to the range of currents. */
INLINE lanes bound(lanes value, struct outcome *out) {
    if (USUALLY(!any(BEYOND(value)))) return value;
    out->lost |= bits(BEYOND(value));
    return MAX(MIN(value, LIMIT), -LIMIT);
}

INLINE lanes draw(struct memory m, const struct population *p, int32_t i, struct outcome *out) {
    lanes state = WORDS(p->generators);
    state = short_product(MULTIPLIER, state & DRAW_MASK) + (state >> DRAW_BITS);
    return PUT(p->generators, state) & DRAW_MASK;
}

/* Sum input, noise and synaptic currents, and decay the last. Delta input goes to `kick`.
 * The loop of a plain shape has seen that all its currents are in range. */
INLINE lanes gather(struct memory m, const struct population *p, int shape, int32_t i, lanes *kick,
                    struct outcome *out) {
    lanes current = WORDS(p->drive);
    if (!PLAIN && p->noise) {
        lanes drawn = draw(m, p, i, out), noise = drawn - NOISE_MIDDLE;
        if (HAS(gaussian))
            noise = look_up(m.words + p->quantiles, drawn >> QUANTILE_SHIFT) +
                    look_up(m.words + p->quantiles, draw(m, p, i, out) >> QUANTILE_SHIFT);
        noise = shape == ANY ? noise * p->noise : short_product(noise, p->noise);
        current += noise >> p->noise_shift;
    }
    for (int32_t n = 0; n < (PLAIN ? shape : shape == KICKED ? 1 : p->channel_count); n++) {
        const struct channel *c = p->channels + n;
        lanes arrived = PLAIN ? WORDS(c->inlet) : bound(WORDS(c->inlet), out);
        if (shape == KICKED || (!PLAIN && c->kind == DELTA)) {
            *kick += arrived;
            PUT(c->inlet, 0);
            continue;
        }
        PUT(c->inlet, arrived + DECAY(-1, arrived, c->rate, c->shift, c->inlet_remainder));
        if (!PLAIN && c->kind == ALPHA) {
            lanes level = WORDS(c->level);
            level += DECAY(1, arrived - level, c->rate, c->shift, c->level_remainder);
            arrived = PUT(c->level, level);
        }
        current += arrived;
    }
    return current;
}

/* The parameters of LIF. */
enum { LEAK, LEAK_SHIFT, THRESHOLD, RESET, SUBTRACT, FLOOR, REFRACTORY, JUMP, FALL, FALL_SHIFT };

/* Each model's step returns a bit for each lane that fired. */
INLINE uint32_t step_lif(struct memory m, const struct population *p, int shape, int32_t i,
                         lanes current, lanes kick, struct outcome *out) {
    short_lanes waiting = SHORTS(p->refractory);
    lanes before = WORDS(p->variables[0]), wait = WIDEN(waiting);
    if (!PLAIN) current = bound(current, out);
    lanes gap = HAS(carries) ? (wait == 0 ? current - before : 0) : current - before;
    lanes leaked = current; /* without a leak, all of I is added */
    if (shape != UNIFORM || p->uniform[LEAK])
        leaked = DECAY(1, gap, PARAMETER(LEAK), PARAMETER(LEAK_SHIFT), p->leak_remainder);
    if (shape >= VARIED) leaked = PARAMETER(LEAK) != 0 ? leaked : current;
    lanes v = before + (wait == 0 ? leaked + kick : 0);
    if (!PLAIN) v = bound(v, out); /* a leak keeps v short of I */
    if (!PLAIN || p->uniform[FLOOR] > -LIMIT) v = wait == 0 ? MAX(v, PARAMETER(FLOOR)) : v;
    PUT(p->variables[0], v);
    SHORTS(p->refractory) = COUNT_DOWN(waiting);
    out->moved |= wait;
    lanes threshold = PARAMETER(THRESHOLD), rise = 0;
    if (HAS(adapts)) {
        rise = WORDS(p->rise);
        rise += carry(-rise, PARAMETER(FALL), PARAMETER(FALL_SHIFT), &WORDS(p->rise_remainder), out);
        threshold += rise = PUT(p->rise, MAX(MIN(rise, LIMIT), 0));
    }
    if (USUALLY(!any(v > threshold - 1))) return 0;
    lanes over = v - threshold, fired = (over >= 0) & (wait == 0);
    WORDS(p->variables[0]) = fired ? PARAMETER(RESET) + (over & -PARAMETER(SUBTRACT)) : v;
    SHORTS(p->refractory) |= NARROW(fired ? PARAMETER(REFRACTORY) : 0);
    if (HAS(adapts)) WORDS(p->rise) = bound(fired ? rise + PARAMETER(JUMP) : rise, out);
    return bits(fired);
}

enum { STEP, STEP_SHIFT, A, A_SHIFT, B_Q14, C_Q13, D_Q16 }; /* the parameters of Izhikevich */

INLINE lanes half_step(lanes x, lanes push_q15, lanes rate, lanes shift) {
    lanes slope_q15 = (short_product(x, x) >> 11) + push_q15;
    return x + rounded(slope_q15 * rate, shift);
}

/* r moves towards a value that is in range, and never beyond it. */
INLINE lanes recovered(lanes r, lanes x, lanes b_q14, lanes rate, lanes shift) {
    return r + rounded(((short_product(x - IZH_ZERO_Q13, b_q14) >> 11) - r) * rate, shift);
}

INLINE uint32_t step_izhikevich(struct memory m, const struct population *p, int shape, int32_t i,
                                lanes current, struct outcome *out) {
    lanes x = WORDS(p->variables[0]), r = WORDS(p->variables[1]);
    lanes push_q15 = (PLAIN ? current : bound(current, out)) - (r >> 1) - IZH_SAG_Q15;
    for (int half = 0; half < 2; half++) {
        lanes next = half_step(x, push_q15, PARAMETER(STEP), PARAMETER(STEP_SHIFT));
        next = MAX(MIN(next, IZH_PEAK_Q13), IZH_FLOOR_Q13);
        x = half ? (x == IZH_PEAK_Q13 ? x : next) : next;
    }
    r = recovered(r, x, PARAMETER(B_Q14), PARAMETER(A), PARAMETER(A_SHIFT));
    lanes fired = x == IZH_PEAK_Q13;
    PUT(p->variables[0], fired ? PARAMETER(C_Q13) : x);
    PUT(p->variables[1], bound(fired ? r + PARAMETER(D_Q16) : r, out));
    return bits(fired);
}

INLINE lanes gate(lanes before, const int32_t *kinetics, lanes row) {
    return before + rounded((look_up(kinetics, row) - before) * look_up(kinetics + 1, row), 15);
}

INLINE lanes ionic(lanes conductance_q3, lanes open_q20, lanes force_q8) {
    lanes g_q16 = conductance_q3 * open_q20 >> 7;
    return (g_q16 >> 8) * force_q8 + ((g_q16 & 255) * force_q8 >> 8);
}

INLINE uint32_t step_hh(struct memory m, const struct population *p, int shape, int32_t i,
                        lanes current, struct outcome *out) {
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
    PUT(p->variables[k], fired ? (lanes)rest : wait == 0 ? next : WORDS(p->variables[k]))
    STORE(0, MAX(v, HH_FLOOR_Q8), 0);
    STORE(1, n_q16, HH_REST_N);
    STORE(2, m_q16, HH_REST_M);
    STORE(3, h_q16, HH_REST_H);
    SHORTS(p->refractory) = NARROW(fired ? PARAMETER(REFRACTORY) : MAX(wait - 1, 0));
    out->moved |= wait;
    return bits(fired);
}

INLINE uint32_t step(struct memory m, const struct population *p, int model, int shape, int32_t i,
                     struct outcome *out) {
    lanes kick = 0, current = gather(m, p, shape, i, &kick, out);
    return model == LIF          ? step_lif(m, p, shape, i, current, kick, out)
           : model == IZHIKEVICH ? step_izhikevich(m, p, shape, i, current + kick, out)
                                 : step_hh(m, p, shape, i, current + kick, out);
}
