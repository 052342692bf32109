/* STDP in whole steps of a weight, as plasticity/stdp.py has it. */

INLINE int32_t faded(struct memory m, const struct projection *k, const struct trace *t, int32_t i,
                     int32_t clock) {
    uint32_t age = clock - m.words[t->times + i];
    if (age >= (uint32_t)k->window) return 0;
    return m.words[t->values + i] * m.words[t->decay + age] >> DECAY_BITS;
}

INLINE void mark(struct memory m, const struct projection *k, const struct trace *t, int32_t i,
                 int32_t clock) {
    int32_t earlier = k->nearest ? 0 : faded(m, k, t, i, clock);
    m.words[t->values + i] = least(earlier + k->unit, TRACE_MAX);
    m.words[t->times + i] = clock;
}

INLINE void change(struct memory m, const struct projection *k, int32_t s, int32_t trace,
                   int32_t amount) {
    if (!trace) return;
    int32_t step = (trace * amount + (1 << k->stdp_shift >> 1)) >> k->stdp_shift;
    m.weights[k->weights + s] = clamp(m.weights[k->weights + s] + step, k->low, k->high);
    m.shorts[k->idle + s] = 0;
}

OUTLINE void pair_arrivals(struct memory m, const struct projection *restrict k,
                           const uint16_t *spikes, int32_t count, int32_t clock) {
    for (int32_t n = 0; n < count; n++) {
        const int32_t *row = m.words + k->starts + spikes[n];
        for (int32_t s = row[0], end = row[1]; s < end; s++)
            change(m, k, s, faded(m, k, &k->post, m.shorts[k->targets + s], clock), -k->depression);
        mark(m, k, &k->pre, spikes[n], clock);
    }
}

OUTLINE void pair_target_spikes(struct memory m, const struct projection *restrict k,
                                const uint16_t *spikes, int32_t count, int32_t clock) {
    for (int32_t n = 0; n < count; n++) {
        const int32_t *column = m.words + k->column_starts + spikes[n];
        for (int32_t entry = column[0], end = column[1]; entry < end; entry++) {
            int32_t s = m.words[k->columns + entry];
            change(m, k, s, faded(m, k, &k->pre, m.shorts[k->sources + s], clock), k->potentiation);
        }
        mark(m, k, &k->post, spikes[n], clock);
    }
}
