/* Eligibility traces and rewards. plasticity/eligibility.py has the same, and explains it. */

INLINE int32_t times(int32_t value, int32_t factor_q15) {
    return ((int64_t)value * factor_q15 + (1 << 14)) >> 15;
}

/* 2 to the power of minus a fraction. */
INLINE int32_t halved(int32_t part_q15) {
    return 32768 - times(22659 - times(7571 - times(1296, part_q15), part_q15), part_q15);
}

INLINE int32_t era_of(int32_t phase) { return ERAS + (phase >> PHASE_BITS); }
INLINE int32_t part_of(int32_t phase) { return phase >> (PHASE_BITS - 15) & 32767; }
INLINE uint32_t age_of(int32_t word, int32_t era) { return era - (word & ((1 << STAMP_BITS) - 1)); }

INLINE void pass_time(struct memory m, const struct projection *k) {
    int32_t phase = m.words[k->phase] + k->fade, *eligible = m.words + k->eligible, kept = 0;
    m.words[k->phase] = phase & ((ERAS << PHASE_BITS) - 1);
    if (USUALLY(phase < ERAS << PHASE_BITS)) return;
    for (int32_t n = 0; n < m.words[k->eligible_total]; n++) {
        int32_t *word = m.words + k->traces + eligible[n];
        *word = age_of(*word, era_of(phase)) < FADED ? *word - ERAS : 0;
        if (*word) eligible[kept++] = eligible[n];
    }
    m.words[k->eligible_total] = kept;
}

/* Synapses that a reward is working on, as many as there are lanes. */
struct rewarded {
    lanes word, weight, remainder;
};

/* Move their weights, and clear the traces that have faded. */
INLINE struct rewarded reward_lanes(const struct projection *k, struct rewarded r, int32_t era,
                                    int32_t factor_q15, int32_t up) {
    lanes age = era - (r.word & ((1 << STAMP_BITS) - 1)), live = (age >= 0) & (age < FADED);
    lanes trace = r.word & -(1 << STAMP_BITS), shift = up - age, one = 1 << FINE_BITS;
    lanes step = (trace >> 15) * factor_q15 + rounded((trace & 32767) * factor_q15, 15);
    step = shift < -29 ? 0 : rounded(step, MAX(MIN(-shift, 29), 0));
    if (up >= 0) {
        lanes left = MAX(MIN(shift, 29), 0), room = (lanes)CHANGE_MAX >> left;
        step = shift < 0 ? step : MAX(MIN(step, room), -room) * ((lanes)1 << left);
    }
    lanes fine = r.weight * one + r.remainder;
    fine = live ? MAX(MIN(fine + step, k->high * one), k->low * one) : fine;
    lanes whole = rounded(fine, FINE_BITS);
    return (struct rewarded){live ? r.word : 0, whole, fine - whole * one};
}

OUTLINE void reward(struct memory m, const struct projection *restrict k, int32_t amount,
                    int32_t exponent) {
    if (!amount || !m.words[k->learning]) return;
    for (; amount > 32767 || amount < -32767; exponent++) amount >>= 1;
    for (; amount < 16384 && amount > -16384; exponent--) amount *= 2;
    int32_t phase = m.words[k->phase], factor_q15 = times(amount, halved(part_of(phase)));
    int32_t up = 16 - STAMP_BITS + exponent - k->gain, era = era_of(phase), kept = 0;
    int32_t *eligible = m.words + k->eligible, total = m.words[k->eligible_total];
    int32_t *traces = m.words + k->traces;
    int16_t *weights = m.weights + k->weights, *remainders = m.weights + k->remainders;
#if LANES > 1 /* where most are eligible, going through all is quicker than picking them out */
    if (!k->idles && total > k->synapses / 2) {
        for (int32_t s = 0; s < k->synapses; s += LANES) {
            weight_lanes *weight = (void *)(weights + s), *remainder = (void *)(remainders + s);
            struct rewarded r = {*(lanes *)(traces + s), WIDEN(*weight), WIDEN(*remainder)};
            r = reward_lanes(k, r, era, factor_q15, up);
            *(lanes *)(traces + s) = r.word;
            *weight = __builtin_convertvector(r.weight, weight_lanes);
            *remainder = __builtin_convertvector(r.remainder, weight_lanes);
            for (uint32_t mask = bits(r.word != 0), lane = 0; lane < LANES; lane++) {
                eligible[kept] = s + lane;
                kept += mask >> lane & 1;
            }
        }
        total = 0;
    }
#endif
    for (int32_t n = 0; n < total; n += LANES) {
        int32_t at[LANES], word[LANES], weight[LANES], remainder[LANES];
        struct rewarded r = {0, 0, 0};
        for (int32_t lane = 0; lane < LANES; lane++) { /* the last one fills the spare lanes */
            int32_t s = at[lane] = eligible[least(n + lane, total - 1)];
            LANE(r.word) = traces[s], LANE(r.weight) = weights[s], LANE(r.remainder) = remainders[s];
        }
        r = reward_lanes(k, r, era, factor_q15, up);
        *(lanes *)word = r.word, *(lanes *)weight = r.weight, *(lanes *)remainder = r.remainder;
        for (int32_t lane = 0; lane < LANES && n + lane < total; lane++) {
            int32_t s = eligible[kept] = at[lane];
            traces[s] = word[lane], weights[s] = weight[lane], remainders[s] = remainder[lane];
            kept += word[lane] != 0;
        }
    }
    m.words[k->eligible_total] = kept;
    for (int32_t n = 0; k->idles && n < kept; n++) m.shorts[k->idle + eligible[n]] = 0;
}

INLINE void release_dopamine(struct memory m, const struct projection *k,
                             const struct population *p) {
    int32_t amount = 0;
    for (int32_t n = 0; n < just_fired(m, p); n++)
        amount += m.words[k->amounts + (newest(m, p)[n] & -k->amount_stride)];
    if (amount) reward(m, k, amount, k->exponent);
}
