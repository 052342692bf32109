/* An agent's step but for its ticks, as learner/rule.py has it. */

enum { CHOOSE, END, CUT, DROP, APPRAISE }; /* kinds of call */
enum { BEST, EXPLORED, SHOWN, REFLEX };  /* what made a choice */
enum { UNKNOWN, WENT_ON, ENDED };        /* what came after a step */
enum {
    STEP_TICKS = 4,
    LEVEL_BITS = 6,
    MOST_MOTORS = 4,
    VALUE_MAX = 1 << 21,
    ROOMY = VALUE_MAX >> 1,
    HEADROOM_BITS = 5,
    FIRST_REWARD = FULL >> HEADROOM_BITS,
    WILD_REWARD_BITS = 8,
    WILD_TIMES = 3,
    TALLY_BITS = 12,
    SLUMP_Q20 = 5 << 17,
    RUN = 40,
    SETTLING = 5000
};

/* What follows from the plan and the age, and is worked out once in a call. */
struct rates {
    int32_t loss, loss_shift, most_baseline, rate_q8, lead;
};

INLINE int32_t within_values(int32_t value) { return clamp(value, -VALUE_MAX, VALUE_MAX); }

INLINE int32_t lost(const struct rates *r, int32_t value) {
    return (value * r->loss + (1 << r->loss_shift >> 1)) >> r->loss_shift;
}

static uint16_t *step_at(const struct agent *a, int32_t back) {
    int32_t place = a->run->newest - back, size = a->plan->memory;
    place += place < 0 ? size : place >= size ? -size : 0;
    return a->shorts + a->plan->steps + place * a->plan->step_size;
}

/* Rewards */

OUTLINE void shrink(struct agent *a, int32_t bits) {
    struct tally *t = a->tally;
    int16_t *weights = a->weights;
    if (t->exponent) t->exponent = least(t->exponent + bits, 255);
    bits = least(bits, 30);
    t->mean_q5 >>= bits;
    t->spread_q5 >>= bits;
    t->best >>= bits;
    t->worst >>= bits;
    t->record >>= bits;
    a->run->gathered >>= bits;
    a->run->crowded = a->run->left = 0;
    for (int32_t s = 0, count = a->plan->cells * a->plan->width; s < count; s++)
        weights[s] = (weights[s] + (1 << bits >> 1)) >> bits;
}

INLINE void watch_for_a_slump(struct agent *a, int32_t reward) {
    struct tally *t = a->tally;
    struct registers *run = a->run;
    int32_t bits = bit_length(a->plan->horizon + 4) + 2;
    int32_t low = reward < (t->mean_q5 >> 5) - (t->spread_q5 >> 4);
    run->slump_q20 += ((low << 20) - run->slump_q20) >> bits;
    if (run->slump_q20 <= SLUMP_Q20 || t->age <= a->plan->warm_up + (8 << bits)) return;
    t->age = a->plan->warm_up + 1;
    run->slump_q20 = run->left = run->back = 0;
    run->remembered = least(run->remembered, 2 << bits);
}

INLINE int take_reward(struct agent *a, const struct rates *r, uint16_t *step, const uint8_t *bytes) {
    struct tally *t = a->tally;
    struct registers *run = a->run;
    uint16_t halves[2];
    take_halves(halves, bytes);
    int32_t exponent = exponent_of(halves);
    if (exponent >= HUGE_EXPONENT) return 0;
    if (exponent && !t->exponent) {
        t->exponent = exponent + (t->rewards ? HEADROOM_BITS : 1);
    } else if (exponent > t->exponent) {
        if (exponent > t->exponent + WILD_REWARD_BITS) {
            if (++run->doubts < WILD_TIMES) return 0;
            run->doubts = 0;
        }
        shrink(a, exponent - t->exponent);
    }
    step[REWARD] = halves[0] | (run->chooser == SHOWN), step[REWARD + 1] = halves[1];
    int32_t reward = to_fixed(halves, t->exponent);
    t->best = t->rewards ? most(t->best, reward) : reward;
    t->worst = t->rewards ? least(t->worst, reward) : reward;
    int32_t n = t->rewards = least(t->rewards + 1, OLDEST);
    t->mean_q5 = running_mean(t->mean_q5, reward * 32, n, TALLY_BITS);
    t->spread_q5 = running_mean(t->spread_q5, size_of(reward * 32 - t->mean_q5), n, TALLY_BITS);
    t->sameness_q20 = running_mean(t->sameness_q20, (reward == run->reward) << 20, n, TALLY_BITS);
    t->shown_q20 = running_mean(t->shown_q20, (run->chooser == SHOWN) << 20, n, TALLY_BITS);
    int32_t gathered = step[FIRST] ? 0 : run->gathered - lost(r, run->gathered);
    run->reward = reward, run->gathered = within_values(gathered + reward);
    t->record = most(t->record, run->gathered);
    watch_for_a_slump(a, reward);
    return 1;
}

INLINE void centre(struct agent *a, struct rates *r) {
    const struct tally *t = a->tally;
    int32_t mean = t->mean_q5 >> 5, size = size_of(mean);
    if (t->best > t->worst) size = least(size, t->best - t->worst);
    int32_t flat = (size >> 1) * (t->sameness_q20 >> 13) >> 6;
    int32_t hope = ((t->spread_q5 >> 8) * a->plan->optimism_q8 >> 5) +
                   ((flat >> 2) * a->plan->flat_optimism_q8 >> 6);
    r->lead = hope;
    int32_t best = t->exponent ? t->best - mean : FIRST_REWARD;
    hope = least(hope + lost(r, clamp(best, 0, VALUE_MAX)), FULL >> 1);
    if (a->shorts[a->plan->layers + 2] == 1 && t->ended && t->exponent)
        mean = 0, hope = lost(r, least(t->record, VALUE_MAX));
    a->run->baseline = mean + (hope * (128 - (t->shown_q20 >> 12)) >> 7);
}

/* Values. With vectors, eight actions are taken at once, and those beyond the last are unused. */

#if LANES > 1
typedef int16_t eight_weights __attribute__((ext_vector_type(8), aligned(2), may_alias));
typedef int32_t eight_sums __attribute__((ext_vector_type(8), aligned(4), may_alias));

INLINE void sum_rows(const struct agent *a, int32_t *values, int32_t gain) {
    const int32_t *rows = a->rows, firing = a->firing;
    for (int32_t action = 0; action < a->plan->width; action += 8) {
        const int16_t *weights = a->weights + action;
        eight_sums sum = 0;
        UNROLLED
        for (int32_t i = 0; i < firing; i++)
            sum += __builtin_convertvector(*(const eight_weights *)(weights + rows[i]), eight_sums);
        *(eight_sums *)(values + action) = sum * gain;
    }
}

INLINE void move_rows(const struct agent *a, const int16_t *steps) {
    const int32_t *rows = a->rows, firing = a->firing;
    for (int32_t action = 0; action < a->plan->width; action += 8) {
        int16_t *weights = a->weights + action;
        eight_weights step = *(const eight_weights *)(steps + action);
        UNROLLED
        for (int32_t i = 0; i < firing; i++) {
            eight_weights *row = (eight_weights *)(weights + rows[i]);
            *row = __builtin_elementwise_add_sat(*row, step);
        }
    }
}
#else
/* Two actions are taken at once, which halves the reads of `rows`. */
OUTLINE void sum_rows(const struct agent *a, int32_t *values, int32_t gain) {
    for (int32_t action = 0; action < a->plan->width; action += 2) {
        const int16_t *weights = a->weights + action;
        int32_t first = 0, second = 0;
        IN_FOURS
        for (const int32_t *row = a->rows, *end = row + a->firing; row < end; row++)
            first += weights[*row], second += weights[*row + 1];
        values[action] = first * gain, values[action + 1] = second * gain;
    }
}

INLINE int16_t saturated(int32_t weight) {
    return USUALLY((int16_t)weight == weight) ? weight : (weight >> 31) ^ 32767;
}

OUTLINE void move_rows(const struct agent *a, const int16_t *steps) {
    for (int32_t action = 0; action < a->plan->width; action += 2) {
        int32_t first = steps[action], second = steps[action + 1];
        int16_t *weights = a->weights + action;
        if (!(first | second)) continue;
        IN_FOURS
        for (const int32_t *row = a->rows, *end = row + a->firing; row < end; row++) {
            int16_t *pair = weights + *row;
            int32_t one = pair[0] + first, other = pair[1] + second;
            if (USUALLY(!((uint32_t)((one + 32768) | (other + 32768)) >> 16)))
                pair[0] = one, pair[1] = other;
            else
                pair[0] = saturated(one), pair[1] = saturated(other);
        }
    }
}
#endif

static int32_t best_of(const struct agent *a, const int32_t *values) {
    int32_t total = 0;
    for (int32_t i = 0; i < a->plan->motors; i++) {
        int32_t best = values[a->firsts[i]];
        for (int32_t n = a->firsts[i] + 1; n < a->firsts[i + 1]; n++) best = most(best, values[n]);
        total += best;
    }
    return within_values(total);
}

/* Returns the best value. */
OUTLINE int32_t appraise(struct agent *a, int32_t back, int32_t *values, int counted) {
    fire_cells(a, step_at(a, back), step_at(a, back + 1), counted);
    sum_rows(a, values, 128 >> bit_length(a->shorts[a->plan->layers + 2] - 1));
    return best_of(a, values);
}

INLINE void digest(struct agent *a, int32_t value) {
    a->run->digest = (a->run->digest * 33 + value) & ((1 << 24) - 1);
}

INLINE void move(struct agent *a, const uint16_t *step, int32_t change, int32_t lead) {
    const struct learner *p = a->plan;
    int16_t *steps = a->weights - p->weights + p->moves; /* those beyond the last action stay 0 */
    int32_t *values = a->words + p->sums, chance = draw_for(a);
    for (int32_t i = 0; i < p->motors; i++) {
        int32_t chosen = neuron_of(a, step, i), value = values[chosen];
        for (int32_t action = a->firsts[i]; action < a->firsts[i + 1]; action++) {
            int32_t distance = size_of(a->places[action] - a->places[chosen]);
            distance = p->graded ? least(distance, 256) : 256 * (action != chosen);
            if (step[REWARD] & 1 && change < 0 && size_of(values[action] - value) <= lead) distance = 0;
            int32_t share_q8 = 256 - ((256 - p->share_q8) * distance >> 8);
            steps[action] = (change * share_q8 + chance) >> 15;
            values[action] += steps[action] * 128;
        }
    }
    move_rows(a, steps);
}

/* Returns the TD error, and turns `tail` into that for the step before. */
OUTLINE int32_t learn_from(struct agent *a, const struct rates *r, int32_t back, int32_t *tail) {
    const struct learner *p = a->plan;
    const uint16_t *step = step_at(a, back);
    int32_t *values = a->words + p->sums, best = appraise(a, back, values, 0), value = 0;
    if (step[AFTER] == UNKNOWN) return *tail = best, 0;
    int32_t target = to_fixed(step + REWARD, a->tally->exponent), baseline = a->run->baseline;
    if (step[AFTER] == ENDED)
        target -= clamp(baseline, -r->most_baseline, r->most_baseline) * p->horizon;
    else
        target += *tail - lost(r, *tail) - baseline;
    if (size_of(target) > ROOMY) a->run->crowded = 1, target = clamp(target, -ROOMY, ROOMY);
    for (int32_t i = 0; i < p->motors; i++) value += values[neuron_of(a, step, i)];
    value = within_values(value);
    int32_t lambda_q8 = value >= best ? p->lambda_q8 : p->stray_lambda_q8;
    int32_t error = within_values(target - value);
    digest(a, error);
    move(a, step, error * r->rate_q8 >> 8, r->lead);
    best = best_of(a, values);
    *tail = best + ((target - best) * lambda_q8 >> 8);
    return error;
}

INLINE void replay(struct agent *a, const struct rates *r) {
    struct registers *run = a->run;
    for (int32_t n = least(a->plan->replay, run->remembered >> 3); n; n--) {
        if (run->left && run->back < run->remembered - 2) {
            run->left--;
            learn_from(a, r, ++run->back, &run->tail);
            continue;
        }
        int32_t draw = draw_for(a);
        run->back = most(((draw * draw >> 16) * (run->remembered + RUN / 2 - 2) >> 14) - RUN / 2, 0);
        run->left = RUN;
        if (step_at(a, run->back)[AFTER] == ENDED) learn_from(a, r, run->back, &run->tail);
        else run->tail = appraise(a, run->back, a->words + a->plan->sums, 0);
    }
}

OUTLINE void take(struct agent *a, const uint8_t *call, int32_t kind) {
    const struct learner *p = a->plan;
    struct registers *run = a->run;
    struct tally *t = a->tally;
    uint16_t *last = step_at(a, 0);
    int32_t learning = a->words[p->learning], judged = 0, tail = 0;
    struct rates r;
    r.loss_shift = 7 + bit_length(p->horizon);
    r.loss = quotient(1 << r.loss_shift, p->horizon);
    run->error = 0;
    if (run->choice != NONE) {
        for (int32_t i = 0; i < p->motors; i++)
            last[LEVELS + i] = run->choice >> LEVEL_BITS * i & ((1 << LEVEL_BITS) - 1);
        judged = learning && take_reward(a, &r, last, call + 8);
        if (judged) last[AFTER] = kind == END ? ENDED : WENT_ON, t->ended |= kind == END;
    }
    if (kind != END) {
        int32_t missing = remember(a, call, step_at(a, -1), last, run->choice == NONE, learning);
        step_at(a, -1)[AFTER] = UNKNOWN;
        if (++run->newest == p->memory) run->newest = 0;
        run->remembered = least(run->remembered + 1, p->memory - 1);
        run->back = least(run->back + 1, run->remembered);
        if (run->readings <= OLDEST - p->observations) {
            run->readings += p->observations;
            run->missing = least(run->missing + missing, OLDEST);
        }
        t->age = least(t->age + learning, OLDEST);
        if (learning && t->age == p->warm_up) focus(a);
    }
    rescale(a);
    int ready = learning && t->age > p->warm_up;
    if (ready && run->crowded) shrink(a, 1);
    r.most_baseline = quotient(1 << 24, p->horizon);
    int32_t youth_q8 = quotient(SETTLING << 8, SETTLING + t->age);
    r.rate_q8 = p->late_rate_q8 + ((p->rate_q8 - p->late_rate_q8) * youth_q8 >> 8);
    r.rate_q8 = most(quotient(r.rate_q8, p->motors), 1);
    centre(a, &r);
    if (ready) replay(a, &r);
    if (kind != END) digest(a, tail = appraise(a, 0, a->words + p->values, 1));
    if (ready && judged) run->error = learn_from(a, &r, kind != END, &tail);
}

/* The choice */

INLINE void explore(struct agent *a) {
    const struct learner *p = a->plan;
    struct registers *run = a->run;
    int32_t youth_q10 = quotient(p->patience << 9, most((p->patience + a->tally->age) >> 1, 1));
    int32_t chance_q15 = a->tally->ended ? p->trying_q15 : p->seeking_q15, draw = draw_for(a);
    chance_q15 = (chance_q15 * youth_q10 >> 10) * youth_q10 >> 10;
    if (draw < chance_q15 || (a->tally->age <= p->warm_up && p->seeking_q15 | p->explore_q15))
        run->held = least(quotient(32768, draw_for(a) + 1), p->hold);
    else if (draw < chance_q15 + p->explore_q15)
        run->held = 1;
    else
        return;
    run->whim = 0;
    for (int32_t i = 0; i < p->motors; i++)
        run->whim |= draw_for(a) * (a->firsts[i + 1] - a->firsts[i]) >> 15 << LEVEL_BITS * i;
}

OUTLINE void offer(struct agent *a, struct memory m, const struct plan *plan, int32_t shown) {
    const struct learner *p = a->plan;
    struct registers *run = a->run;
    if (shown != NONE) {
        run->chooser = SHOWN, run->whim = shown, run->held = 0;
    } else {
        if (!m.words[p->learning]) run->held = 0;
        else if (!run->held) explore(a);
        run->chooser = run->held ? EXPLORED : BEST;
        run->held = most(run->held - 1, 0);
    }
    for (int32_t i = 0; i < p->motors; i++) {
        int32_t first = a->firsts[i], count = a->firsts[i + 1] - first, widest = 0;
        int32_t level = run->whim >> LEVEL_BITS * i & ((1 << LEVEL_BITS) - 1);
        const int32_t *values = m.words + p->values + first;
        for (int32_t n = 0; n < count; n++) widest = most(widest, size_of(values[n] - values[0]));
        int32_t bits = bit_length(widest) - p->value_bits;
        for (int32_t n = 0; n < count; n++) {
            int32_t gap = values[n] - values[0], fires = run->chooser != BEST && n == level;
            gap = bits > 0 ? gap >> bits : gap * (1 << -bits);
            set_drive(m, plan->populations + p->value, first + n, gap);
            set_drive(m, plan->populations + p->whims, first + n, p->whim_input * fires);
        }
    }
}
