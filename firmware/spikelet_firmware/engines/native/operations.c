/* What a task does between ticks, as engines/operations.py has it. */

INLINE void set_drive(struct memory m, const struct population *p, uint16_t i, int32_t value) {
    value += m.words[p->bias + (i & -p->bias_stride)];
    m.words[p->drive + i] = clamp(value, -p->drive_limit, p->drive_limit);
    if (m.words[p->drive + i] != value)
        m.words[p->clamps] = least(m.words[p->clamps] + 1, CLAMPS_MAX);
    if (has_sleepers(m, p)) wake(m, p, &i, 1);
    else if (PACKS && m.words[p->awake] == UNDRIVEN) m.words[p->awake] = DRIVEN;
}

/* Returns whether every neuron exists. If not, nothing is changed. */
EXPORT int32_t spikelet_inject(const struct plan *plan, int32_t *words, uint16_t *shorts,
                               int16_t *weights, int32_t population, const int32_t *pairs,
                               int32_t length) {
    struct memory m = {words, shorts, weights};
    const struct population *p = plan->populations + population;
    for (int32_t at = 0; at < length; at += 2)
        if ((uint32_t)pairs[at] >= (uint32_t)p->size) return 0;
    for (int32_t at = 0; at < length; at += 2) set_drive(m, p, pairs[at], pairs[at + 1]);
    return 1;
}

INLINE int32_t magnitude(int32_t value) { return most(value, -value); }

EXPORT void spikelet_change(const struct plan *plan, int32_t *words, uint16_t *shorts,
                            int16_t *weights, int32_t projection, int32_t source, int32_t target,
                            int32_t factor, int32_t finer_factor, int32_t amount,
                            int32_t finer_amount) {
    struct memory m = {words, shorts, weights};
    const struct projection *k = projections_of(plan) + projection;
    int32_t sources = plan->populations[k->source].size, one = 1 << FINE_BITS;
    int32_t end = m.words[k->starts + (source < 0 ? sources : source + 1)];
    for (int32_t s = source < 0 ? 0 : m.words[k->starts + source]; s < end; s++) {
        if (target >= 0 && m.shorts[k->targets + s] != target) continue;
        if (k->idles) m.shorts[k->idle + s] = 0;
        int32_t weight = m.weights[k->weights + s];
        int32_t whole = ((weight * factor + one / 2) >> FINE_BITS) + amount;
        if (!k->fine) {
            m.weights[k->weights + s] = clamp(whole, k->low, k->high);
            continue;
        }
        int32_t remainder = m.weights[k->remainders + s];
        int32_t exact = weight * factor + amount * one + finer_amount +
                        ((remainder * factor + (weight * finer_factor >> 3) + one / 2) >> FINE_BITS);
        int near = magnitude(whole * one - exact) <= magnitude(exact - weight * one) >> 7;
        set_fine_weight(m, k, s, near && !remainder ? whole * one : exact);
    }
}

EXPORT void spikelet_reward(const struct plan *plan, int32_t *words, uint16_t *shorts,
                            int16_t *weights, int32_t projection, int32_t amount,
                            int32_t exponent) {
    struct memory m = {words, shorts, weights};
    reward(m, projections_of(plan) + projection, amount, exponent);
}
