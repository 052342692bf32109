/* An agent's whole step, as `Machine.step` and `LearnerState.choose` have it. */

INLINE int32_t word_at(const uint8_t *bytes) {
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

INLINE void choose(struct agent *a, struct memory m, const struct plan *plan, int16_t *weights,
                   int32_t clock) {
    const struct learner *p = a->plan;
    const struct population *actions = plan->populations + p->actions;
    int32_t choice = 0, undecided = (1 << p->motors) - 1;
    m.words[plan->populations[p->pace].variables[0]] = p->pace_start;
    for (int32_t tick = 0; tick < STEP_TICKS; tick++) {
        spikelet_advance(plan, m.words, m.shorts, weights, clock + tick, 1, NONE);
        for (int32_t i = 0; tick && i < p->motors; i++) {
            int32_t winner = a->firsts[i + 1];
            for (int32_t n = 0; n < just_fired(m, actions); n++)
                if (newest(m, actions)[n] >= a->firsts[i]) winner = least(winner, newest(m, actions)[n]);
            if (winner == a->firsts[i + 1] || !(undecided >> i & 1)) continue;
            choice |= (winner - a->firsts[i]) << LEVEL_BITS * i;
            undecided ^= 1 << i;
            if (tick < STEP_TICKS - 1) a->run->chooser = REFLEX;
        }
    }
    if (!undecided) a->run->choice = choice;
}

/* `call` is as learner/__init__.py says. With a clock of NONE the ticks are left to the caller.
 * Returns the ticks that it ran. The choice is then in the registers. */
EXPORT int32_t spikelet_step(const struct plan *plan, int32_t *words, uint16_t *shorts,
                             int16_t *weights, const uint8_t *call, int32_t clock) {
    struct memory m = {words, shorts, weights};
    const struct learner *p = (const void *)((const int32_t *)plan + plan->learner);
    int32_t kind = word_at(call);
    struct agent a;
    a.plan = p, a.words = words, a.shorts = shorts, a.weights = weights + p->weights;
    a.tally = (void *)(words + p->tally), a.run = (void *)(words + p->registers);
    a.senses = (void *)(words + p->senses), a.rows = words + p->rows;
    a.firsts = words + p->firsts, a.places = words + p->places;
    if (kind == APPRAISE) {
        remember(&a, call, step_at(&a, -1), step_at(&a, 0), 1, 0);
        rescale(&a);
        appraise(&a, -1, words + p->values, 0);
        return 0;
    }
    if (kind != DROP) take(&a, call, kind);
    a.run->choice = NONE;
    if (kind != CHOOSE) return a.run->held = 0;
    offer(&a, m, plan, word_at(call + 4));
    if (clock == NONE) return 0;
    choose(&a, m, plan, weights, clock);
    return STEP_TICKS;
}
