/* Changes that a task makes to weights, as plasticity/weights.py has them. */

INLINE int32_t fine_weight(struct memory m, const struct projection *k, int32_t s) {
    return m.weights[k->weights + s] * (1 << FINE_BITS) + m.weights[k->remainders + s];
}

INLINE void set_fine_weight(struct memory m, const struct projection *k, int32_t s, int32_t fine) {
    fine = clamp(fine, k->low * (1 << FINE_BITS), k->high * (1 << FINE_BITS));
    int32_t whole = (fine + (1 << FINE_BITS >> 1)) >> FINE_BITS;
    m.weights[k->weights + s] = whole;
    m.weights[k->remainders + s] = fine - whole * (1 << FINE_BITS);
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
