/* What a task does between ticks, as engines/operations.py has it. */

enum { INJECT, CHANGE, REWARD };

INLINE void set_drive(struct memory m, const struct population *p, uint16_t i, int32_t value) {
    value += m.words[p->bias + (i & -p->bias_stride)];
    m.words[p->drive + i] = clamp(value, -p->drive_limit, p->drive_limit);
    if (m.words[p->drive + i] != value)
        m.words[p->clamps] = least(m.words[p->clamps] + 1, CLAMPS_MAX);
    if (has_sleepers(m, p)) wake(m, p, &i, 1);
}

/* Returns whether every neuron exists. If not, nothing is changed. */
INLINE int inject(struct memory m, const struct population *p, const int32_t *pairs,
                  int32_t length) {
    for (int32_t at = 0; at < length; at += 2)
        if ((uint32_t)pairs[at] >= (uint32_t)p->size) return 0;
    for (int32_t at = 0; at < length; at += 2) set_drive(m, p, pairs[at], pairs[at + 1]);
    return 1;
}

INLINE int32_t magnitude(int32_t value) { return most(value, -value); }

INLINE void change_weights(struct memory m, const struct projection *k, int32_t sources,
                           const int32_t *given) {
    int32_t source = given[0], target = given[1], factor = given[2], finer_factor = given[3];
    int32_t amount = given[4], finer_amount = given[5], one = 1 << FINE_BITS;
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

/* `given` holds what follows the index among the arguments of the method in operations.py. */
EXPORT int32_t spikelet_apply(const struct plan *plan, int32_t *words, uint16_t *shorts,
                              int16_t *weights, int32_t operation, int32_t index,
                              const int32_t *given, int32_t length) {
    struct memory m = {words, shorts, weights};
    if (operation == INJECT) return inject(m, plan->populations + index, given, length);
    const struct projection *k = projections_of(plan) + index;
    if (operation == CHANGE) change_weights(m, k, plan->populations[k->source].size, given);
    else reward(m, k, given[0], given[1]);
    return 1;
}
