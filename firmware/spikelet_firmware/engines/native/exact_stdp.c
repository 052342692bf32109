/* STDP in fine steps of a weight, as plasticity/exact_stdp.py has it. */

/* How long ago neuron or row i had its spike. At `window` or more, it pairs no longer. */
INLINE uint32_t spike_age(struct memory m, const struct projection *k, const struct trace *t,
                          int32_t i, int32_t clock) {
    return clock + k->window - m.words[t->times + i];
}

OUTLINE void mark_exactly(struct memory m, const struct projection *k, const struct trace *t,
                          int32_t i, int32_t amount, int32_t clock) {
    uint32_t age = spike_age(m, k, t, i, clock);
    if (!k->nearest && age < (uint32_t)k->window)
        amount += times(m.words[t->values + i], m.words[t->decay + age]);
    m.words[t->values + i] = clamp(amount, -CHANGE_MAX, CHANGE_MAX);
    m.words[t->times + i] = clock + k->window;
}

OUTLINE void apply_pairing(struct memory m, const struct projection *restrict k, int32_t s,
                           int32_t step) {
    if (k->idles) m.shorts[k->idle + s] = 0;
    if (k->softness) {
        int32_t weight = m.weights[k->weights + s];
        step = times(step, (step > 0 ? k->high - weight : weight - k->low) * k->softness >> 14);
    }
    if (!step) return;
    if (!k->fade) {
        set_fine_weight(m, k, s, fine_weight(m, k, s) + step);
        return;
    }
    int32_t phase = m.words[k->phase], growth_q15 = halved(32768 - part_of(phase));
    int32_t word = m.words[k->traces + s], value = times(step, growth_q15);
    int32_t limit = times(k->limit, growth_q15);
    uint32_t age = age_of(word, era_of(phase));
    if (age < FADED) value += word >> STAMP_BITS >> age;
    if (!word) m.words[k->eligible + m.words[k->eligible_total]++] = s;
    m.words[k->traces + s] = clamp(value, -limit, limit) * (1 << STAMP_BITS) + era_of(phase);
}

/* Pair synapse s with the trace of i, if that is recent. */
INLINE void pair(struct memory m, const struct projection *k, int32_t s, const struct trace *t,
                 int32_t i, int32_t clock) {
    uint32_t age = spike_age(m, k, t, i, clock);
    if (age < (uint32_t)k->window)
        apply_pairing(m, k, s, times(m.words[t->values + i], m.words[t->decay + age]));
}

INLINE int32_t synapse_at(struct memory m, const struct projection *k, int32_t entry) {
    return k->delayed ? m.words[k->order + entry] : entry;
}

OUTLINE void pair_arrivals_exactly(struct memory m, const struct projection *restrict k,
                                   const uint16_t *spikes, int32_t count, int32_t first_row,
                                   int32_t clock) {
    for (int32_t n = 0; n < count; n++) {
        int32_t row = first_row + spikes[n];
        const int32_t *starts = m.words + k->row_starts + row;
        if (k->depression || k->idles)
            for (int32_t entry = starts[0]; entry < starts[1]; entry++) {
                int32_t s = synapse_at(m, k, entry);
                pair(m, k, s, &k->post, m.shorts[k->targets + s], clock);
            }
        mark_exactly(m, k, &k->pre, row, k->potentiation, clock);
        if (!m.shorts[k->listed + row]) m.words[k->recent + m.words[k->recent_total]++] = row;
        m.shorts[k->listed + row] = 1;
    }
}

/* Drop the rows whose spikes are too old to pair. Returns how many synapses the rest have. */
INLINE int32_t prune_recent(struct memory m, const struct projection *k, int32_t clock) {
    int32_t *recent = m.words + k->recent, kept = 0, synapses = 0;
    for (int32_t n = 0; n < m.words[k->recent_total]; n++) {
        int32_t row = recent[n];
        if (spike_age(m, k, &k->pre, row, clock) >= (uint32_t)k->window) {
            m.shorts[k->listed + row] = 0;
            continue;
        }
        recent[kept++] = row;
        synapses += m.words[k->row_starts + row + 1] - m.words[k->row_starts + row];
    }
    m.words[k->recent_total] = kept;
    return synapses;
}

OUTLINE void pair_target_spikes_exactly(struct memory m, const struct projection *restrict k,
                                        const uint16_t *spikes, int32_t count, int32_t clock) {
    const int32_t *columns = m.words + k->column_starts;
    int32_t in_columns = 0;
    for (int32_t n = 0; n < count; n++) {
        mark_exactly(m, k, &k->post, spikes[n], -k->depression, clock);
        in_columns += columns[spikes[n] + 1] - columns[spikes[n]];
    }
    if (m.words[k->recent_total] <= in_columns && prune_recent(m, k, clock) < in_columns) {
        for (int32_t n = 0; n < m.words[k->recent_total]; n++) {
            int32_t row = m.words[k->recent + n];
            const int32_t *starts = m.words + k->row_starts + row;
            for (int32_t entry = starts[0]; entry < starts[1]; entry++) {
                int32_t s = synapse_at(m, k, entry);
                if (!spike_age(m, k, &k->post, m.shorts[k->targets + s], clock))
                    pair(m, k, s, &k->pre, row, clock);
            }
        }
        return;
    }
    for (int32_t n = 0; n < count; n++)
        for (int32_t entry = columns[spikes[n]]; entry < columns[spikes[n] + 1]; entry++) {
            int32_t s = m.words[k->columns + entry];
            pair(m, k, s, &k->pre, m.words[k->sources + s], clock);
        }
}
