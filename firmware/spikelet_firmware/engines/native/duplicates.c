/* Izhikevich neurons on processors without vectors. Those under a common input are often in the
 * very same state, and then one step serves them all.
 *
 * They stay duplicates until something reaches their population. So while it steps everybody,
 * `awake` lists the first of each kind, `marks` chains each to the next or ends at 0, and `schedule`
 * is minus the number of kinds. Whatever would wake a sleeper sets that to 0, and they are sorted
 * again.
 */

enum { SLOTS = 32 };
enum { CALM = 1 << 18, CALM_PEAK_Q13 = IZH_PEAK_Q13 & -256 }; /* limits that fit an instruction */

/* Returns the number of kinds. Two that share a slot only lose time. */
INLINE int32_t sort_duplicates_as(struct memory m, const struct population *restrict p, int shape) {
    const int32_t *xs = m.words + p->variables[0], *rs = m.words + p->variables[1];
    const int32_t *inlets = m.words + p->channels[0].inlet, *drives = m.words + p->drive;
    const int32_t *seconds = m.words + p->channels[1].inlet;
    uint16_t *next = m.shorts + p->marks, *firsts = m.shorts + p->awake;
    union { uint16_t first[SLOTS]; volatile uint64_t all[SLOTS / 4]; } seen; /* so, no memset */
    for (int n = 0; n < SLOTS / 4; n++) seen.all[n] = 0;
    int32_t kinds = 1;
    next[0] = firsts[0] = 0;
    for (int32_t i = 1; i < p->size; i++) {
        uint16_t *slot = seen.first + ((rs[i] + inlets[i]) & (SLOTS - 1));
        int32_t j = *slot;
        if (USUALLY(rs[i] == rs[j] && inlets[i] == inlets[j] && xs[i] == xs[j] &&
                    drives[i] == drives[j] && (shape == ONE_CHANNEL || seconds[i] == seconds[j])))
            next[i] = next[j], next[j] = i;
        else
            next[i] = 0, *slot = firsts[kinds++] = i;
    }
    return kinds;
}

OUTLINE int32_t sort_duplicates(struct memory m, const struct population *p) {
    return p->shape == ONE_CHANNEL ? sort_duplicates_as(m, p, ONE_CHANNEL)
                                   : sort_duplicates_as(m, p, TWO_CHANNELS);
}

INLINE int32_t decayed(const struct channel *c, int32_t current) {
    return current + approach(-1, current, c->rate, c->shift);
}

INLINE int32_t risen(const int32_t *parameters, int32_t x, int32_t push_q15) {
    return most(half_step(x, push_q15, parameters[STEP], parameters[STEP_SHIFT]), IZH_FLOOR_Q13);
}

/* Step neuron i and its duplicates, if no value is near a limit, as none is between spikes. Returns
 * whether it did. The bits are those of step_izhikevich. */
INLINE int step_calm(struct memory m, const struct population *p, int shape, int32_t i) {
    int32_t *words = m.words;
    const uint16_t *next = m.shorts + p->marks;
    int32_t *xs = words + p->variables[0], *rs = words + p->variables[1];
    int32_t *inlets = words + p->channels[0].inlet, *seconds = words + p->channels[1].inlet;
    int32_t inlet = inlets[i], second = shape == TWO_CHANNELS ? seconds[i] : 0;
    if (!USUALLY((uint32_t)((inlet + CALM) | (second + CALM)) < 2 * CALM)) return 0;
    int32_t current = inlet + second + words[p->drive + i], r = rs[i];
    if (!USUALLY((uint32_t)(current + CALM) < 2 * CALM)) return 0;
    int32_t push_q15 = current - (r >> 1) - IZH_SAG_Q15, x = risen(p->uniform, xs[i], push_q15);
    if (!USUALLY(x < CALM_PEAK_Q13)) return 0;
    x = risen(p->uniform, x, push_q15);
    if (!USUALLY(x < CALM_PEAK_Q13)) return 0;
    r = recovered(r, x, p->uniform[B_Q14], p->uniform[A], p->uniform[A_SHIFT]);
    inlet = decayed(p->channels, inlet);
    if (shape == TWO_CHANNELS) second = decayed(p->channels + 1, second);
    do {
        xs[i] = x, rs[i] = r, inlets[i] = inlet;
        if (shape == TWO_CHANNELS) seconds[i] = second;
    } while ((i = next[i]));
    return 1;
}

OUTLINE uint16_t *step_each_duplicate(struct memory m, const struct population *p, int32_t i,
                                 uint16_t *spikes) {
    do {
        struct outcome out = {0, 0};
        uint32_t firing = step(m, p, IZHIKEVICH, UNIFORM, i, &out);
        spikes = record(m, p, i, firing, out.lost, spikes);
    } while ((i = m.shorts[p->marks + i]));
    return spikes;
}

INLINE uint16_t *step_duplicates_as(struct memory m, const struct population *p, int shape,
                               uint16_t *spikes) {
    if (!m.words[p->schedule]) m.words[p->schedule] = -sort_duplicates(m, p);
    const uint16_t *first = m.shorts + p->awake, *end = first - m.words[p->schedule];
    do
        if (!USUALLY(step_calm(m, p, shape, *first)))
            spikes = step_each_duplicate(m, p, *first, spikes);
    while (++first < end);
    return spikes;
}

/* One tick of a whole population of a plain shape. */
OUTLINE uint16_t *step_duplicates(struct memory m, const struct population *p, uint16_t *spikes) {
    return p->shape == ONE_CHANNEL ? step_duplicates_as(m, p, ONE_CHANNEL, spikes)
                                   : step_duplicates_as(m, p, TWO_CHANNELS, spikes);
}
