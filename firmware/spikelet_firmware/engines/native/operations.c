/* What a task does between ticks, as engines/operations.py has it. */

INLINE void set_drive(struct memory m, const struct population *p, uint16_t i, int32_t value) {
    value += m.words[p->bias + (i & -p->bias_stride)];
    m.words[p->drive + i] = clamp(value, -p->drive_limit, p->drive_limit);
    if (m.words[p->drive + i] != value)
        m.words[p->clamps] = least(m.words[p->clamps] + 1, CLAMPS_MAX);
    if (has_sleepers(m, p)) wake(m, p, &i, 1);
    else if (PACKS && m.words[p->schedule] == UNDRIVEN) m.words[p->schedule] = DRIVEN;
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

EXPORT void spikelet_reward(const struct plan *plan, int32_t *words, uint16_t *shorts,
                            int16_t *weights, int32_t projection, int32_t amount,
                            int32_t exponent) {
    struct memory m = {words, shorts, weights};
    if (!BASIC) reward(m, projections_of(plan) + projection, amount, exponent);
}
