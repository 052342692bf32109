/* The calls of spikelet.h: what machine.py and agent.py do around the kernel. */

#define NET spikelet_network
#define PLAN ((const struct plan *)(const void *)NET.plan)
#define STATE PLAN, NET.words, NET.shorts, NET.weights
#define EACH(span, list) for (const struct spikelet_span *span = list; span->buffer != SPIKELET_END; span++)

typedef char int_must_have_32_bits[sizeof(int) >= 4 && sizeof(float) == 4 ? 1 : -1];

union bits {
    float real;
    int32_t word;
};

static int32_t now; /* ticks within the epoch */
static int begun; /* whether the agent is within an episode */

/* Volatile, so that no compiler makes a call to memset or memcpy of these loops. */
static volatile uint16_t *halves_of(const struct spikelet_span *span) {
    return (span->buffer == SPIKELET_SHORTS ? NET.shorts : (uint16_t *)NET.weights) + span->at;
}

static void fill(const struct spikelet_span *spans, const uint16_t *packed) {
    EACH(span, spans) {
        int32_t wide = span->buffer == SPIKELET_WORDS, zeros = 0, values = 0;
        for (int32_t i = 0; i < span->size; i++) {
            uint32_t value = 0;
            if (!zeros && !values) zeros = packed[0], values = packed[1], packed += 2;
            if (zeros) zeros--;
            else value = packed[0] | (wide ? (uint32_t)packed[1] << 16 : 0), packed += 1 + wide, values--;
            if (wide) ((volatile int32_t *)NET.words)[span->at + i] = (int32_t)value;
            else halves_of(span)[i] = (uint16_t)value;
        }
    }
}

void spikelet_begin(void) {
    fill(NET.whole, NET.start);
    now = NET.clock;
    begun = 0;
}

void spikelet_rest(void) { fill(NET.transient, NET.rest); }

void spikelet_learn(int on) { EACH(span, NET.switches) NET.words[span->at] = on != 0; }

/* Time */

static void forget(void) {
    for (const int32_t *f = NET.forgetful; !BASIC && f[0] != NONE; f += 3 + f[2]) {
        const struct projection *k = projections_of(PLAN) + f[0];
        for (int32_t s = 0; NET.words[k->learning] && s < k->idles; s++) {
            if (NET.shorts[k->idle + s] < f[1]) {
                NET.shorts[k->idle + s]++;
                continue;
            }
            NET.weights[k->weights + s] = (int16_t)f[3 + (f[2] > 1 ? s : 0)];
            if (k->fine) NET.weights[k->remainders + s] = 0;
        }
    }
}

static void keep_house(void) {
    forget();
    if (now < EPOCH) return;
    now -= EPOCH;
    EACH(span, NET.traces) {
        int32_t *values = NET.words + span->at, *times = NET.words + (++span)->at;
        for (int32_t i = 0; i < span->size; i++)
            if ((times[i] -= EPOCH) < -STDP_WINDOW_TICKS) values[i] = times[i] = 0;
    }
}

static int32_t spikes_of(int32_t population, const uint16_t **spikes) {
    const struct population *p = PLAN->populations + population;
    *spikes = NET.shorts + p->history + NET.words[p->head] * p->size;
    return NET.shorts[p->lengths + NET.words[p->head]];
}

/* Returns the ticks run. */
static int32_t run_ticks(int32_t ticks, int32_t watched) {
    const uint16_t *spikes;
    int32_t done = 0;
    while (done < ticks && !(done && watched != NONE && spikes_of(watched, &spikes))) {
        int32_t step = least(ticks - done, SWEEP_TICKS - (now & (SWEEP_TICKS - 1)));
        step = kernel_advance(STATE, now, step, watched);
        done += step, now += step;
        if (!(now & (SWEEP_TICKS - 1))) keep_house();
    }
    return done;
}

void spikelet_run(int32_t ticks) { run_ticks(ticks, NONE); }

static int exists(int population, int32_t neuron) {
    return population >= 0 && population < PLAN->population_count && neuron >= 0 &&
           neuron < PLAN->populations[population].size;
}

static int32_t next_draw(int32_t state) {
    return MULTIPLIER * (state & DRAW_MASK) + (state >> DRAW_BITS);
}

int32_t spikelet_first_spike(int population, int32_t ticks) {
    const uint16_t *spikes;
    int32_t count, rank = 0;
    if (!exists(population, 0) || !run_ticks(ticks, population)) return NONE;
    if ((count = spikes_of(population, &spikes)) > 1)
        rank = (NET.words[NET.tie_breaker] = next_draw(NET.words[NET.tie_breaker])) % count;
    for (int32_t i = 0; i < count; i++) { /* they are in no order */
        int32_t before = 0;
        for (int32_t j = 0; j < count; j++) before += spikes[j] < spikes[i];
        if (before == rank) return spikes[i];
    }
    return NONE;
}

/* Neurons and synapses */

static int32_t to_steps(float value) {
    if (value != value) return 0;
    if (value >= MOST_STEPS || value <= -MOST_STEPS) return value > 0 ? MOST_STEPS : -MOST_STEPS;
    int32_t whole = (int32_t)value;
    float rest = value - (float)whole;
    return whole + (rest >= 0.5f) - (rest <= -0.5f);
}

static void inject_steps(int32_t population, int32_t neuron, int32_t steps) {
    int32_t pair[2];
    pair[0] = neuron, pair[1] = steps;
    kernel_inject(STATE, population, pair, 2);
}

void spikelet_inject(int population, int32_t neuron, float value) {
    int all = neuron == SPIKELET_ALL;
    if (!exists(population, all ? 0 : neuron)) return;
    const struct population *p = PLAN->populations + population;
    int32_t steps = to_steps(value * NET.scales[population]);
    for (int32_t i = all ? 0 : neuron; i < (all ? p->size : neuron + 1); i++)
        if (NET.words[p->drive + i] != NET.words[p->bias + (i & -p->bias_stride)] + steps)
            inject_steps(population, i, steps);
}

int32_t spikelet_count(int population, int32_t neuron) {
    if (!exists(population, neuron)) return 0;
    uint16_t *place = NET.shorts + PLAN->populations[population].counts + neuron, count = *place;
    *place = 0;
    return count;
}

static void reward_steps(int32_t projection, int32_t amount, int32_t exponent) {
    for (int32_t n = PLAN->first_eligible; n != NONE; n = projections_of(PLAN)[n].next_eligible)
        if (projection == NONE || projection == n)
            kernel_reward(STATE, n, amount, clamp(exponent, -999, 999));
}

void spikelet_reward(float value) {
    union bits given;
    given.real = value;
    int32_t exponent = given.word >> 23 & 255, amount = ((given.word & 0x7FFFFF) + 0x800100) >> 9;
    if (exponent && exponent < 255) reward_steps(NONE, given.word < 0 ? -amount : amount, exponent - 141);
}

/* The agent */

static const struct learner *learner(void) {
    return NET.has_agent ? (const struct learner *)(const void *)(NET.plan + PLAN->learner) : 0;
}

/* An angle is brought into its first turn. Taking off doubles of a turn is exact. */
static float turned(float angle, float turn) {
    float size = angle < 0 ? -angle : angle, part = turn;
    if (!(size < 1e15f)) return (angle - angle) / (angle - angle);
    while (2 * part <= size) part *= 2;
    for (; part >= turn; part /= 2) size -= size >= part ? part : 0;
    return angle < 0 && size > 0 ? turn - size : size;
}

static int32_t call_agent(const int32_t *call) {
    const struct learner *p = learner();
    struct registers *run = (struct registers *)(void *)(NET.words + p->registers);
    int32_t before = now;
    if (kernel_step(STATE, (const uint8_t *)call, now)) now += STEP_TICKS;
    if ((now ^ before) >= SWEEP_TICKS) keep_house();
    return run->choice;
}

static int32_t tell_agent(int32_t kind, const float *readings, float reward, int32_t shown) {
    int32_t call[3 + MOST_OBSERVATIONS];
    union bits each;
    if (!learner() || !(begun || kind == CHOOSE)) return NONE;
    if (!begun) spikelet_rest();
    begun = kind == CHOOSE;
    call[0] = kind, call[1] = shown, each.real = reward, call[2] = each.word;
    for (int32_t i = 0; i < learner()->observations; i++) {
        each.real = !readings ? 0 : NET.turns[i] > 0 ? turned(readings[i], NET.turns[i]) : readings[i];
        call[3 + i] = each.word;
    }
    return call_agent(call);
}

/* The action neuron that a choice names for a motor, or NONE. */
static int32_t action_neuron(int32_t choice, int32_t motor) {
    if (!learner() || choice < 0 || motor < 0 || motor >= learner()->motors) return NONE;
    const int32_t *firsts = NET.words + learner()->firsts + motor;
    int32_t neuron = firsts[0] + (choice >> LEVEL_BITS * motor & ((1 << LEVEL_BITS) - 1));
    return neuron < firsts[1] ? neuron : NONE;
}

int32_t spikelet_step(const float *readings, float reward) {
    return tell_agent(CHOOSE, readings, reward, NONE);
}

int32_t spikelet_show(const float *readings, float reward, int32_t choice) {
    int32_t motors = learner() ? learner()->motors : 0;
    for (int32_t motor = 0; motor < motors; motor++)
        if (choice >> LEVEL_BITS * motors || action_neuron(choice, motor) == NONE) choice = NONE;
    return tell_agent(CHOOSE, readings, reward, choice);
}

float spikelet_motor(int32_t choice, int motor) {
    int32_t neuron = action_neuron(choice, motor);
    return neuron == NONE ? 0 : NET.levels[neuron];
}

void spikelet_end(float reward) { tell_agent(END, 0, reward, NONE); }

void spikelet_cut(const float *readings, float reward) {
    tell_agent(readings ? CUT : DROP, readings, reward, NONE);
}

/* Saved learning. Like the file, the processor must keep the lowest byte first. */

static uint32_t add_to_crc(uint32_t crc, const uint8_t *bytes, uint32_t count) {
    for (crc = ~crc; count--;) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    return ~crc;
}

static uint32_t length_of(const struct spikelet_span *span) {
    int32_t width = span->buffer == SPIKELET_WORDS ? 4 : span->buffer == SPIKELET_CONSTANT ? 1 : 2;
    return (uint32_t)(span->size * width);
}

static const uint8_t *bytes_of(const struct spikelet_span *span) {
    switch (span->buffer) {
    case SPIKELET_WORDS: return (const uint8_t *)(NET.words + span->at);
    case SPIKELET_SHORTS: return (const uint8_t *)(NET.shorts + span->at);
    case SPIKELET_WEIGHTS: return (const uint8_t *)(NET.weights + span->at);
    default: return NET.constants + span->at;
    }
}

void spikelet_save(void (*write)(const uint8_t *, uint32_t, void *), void *context) {
    uint32_t crc = 0;
    EACH(span, NET.saved) {
        crc = add_to_crc(crc, bytes_of(span), length_of(span));
        write(bytes_of(span), length_of(span), context);
    }
    write((const uint8_t *)&crc, sizeof crc, context);
}

int spikelet_load(const uint8_t *bytes, uint32_t count) {
    uint32_t at = 0;
    EACH(span, NET.saved) {
        if (count - at < length_of(span)) return 0;
        for (uint32_t i = 0; span->buffer == SPIKELET_CONSTANT && i < length_of(span); i++)
            if (bytes[at + i] != bytes_of(span)[i]) return 0;
        at += length_of(span);
    }
    if (count - at != 4 || add_to_crc(0, bytes, at) != (uint32_t)word_at(bytes + at)) return 0;
    spikelet_begin();
    EACH(span, NET.saved) {
        volatile uint8_t *to = (volatile uint8_t *)(uintptr_t)bytes_of(span);
        for (uint32_t i = 0; span->buffer != SPIKELET_CONSTANT && i < length_of(span); i++) to[i] = bytes[i];
        bytes += length_of(span);
    }
    return 1;
}

/* The known-answer test, whose operations export_c/known_answer.py describes. */

static uint32_t note(uint32_t crc, int32_t result) {
    return add_to_crc(crc, (const uint8_t *)&result, sizeof result);
}

static uint32_t play_episode(uint32_t crc, int32_t steps, int32_t draw) {
    float readings[MOST_OBSERVATIONS];
    int32_t choice = 0;
    for (; steps--; crc = note(crc, choice)) {
        for (int32_t i = 0; i < learner()->observations; i++)
            readings[i] = (float)(((draw = next_draw(draw)) & DRAW_MASK) - 8192) / 4096;
        choice = spikelet_step(readings, choice & 1 ? readings[0] : -readings[0]);
    }
    spikelet_end(-1);
    return crc;
}

int spikelet_self_test(void) {
    const int32_t *entry = spikelet_test;
    uint32_t crc = 0;
    spikelet_begin();
    for (; entry[0] != NONE; entry += 2 + entry[1]) {
        const int32_t *a = entry + 2;
        struct spikelet_span span;
        switch (entry[0]) {
        case TEST_RUN: spikelet_run(a[0]); break;
        case TEST_FIRST_SPIKE: crc = note(crc, spikelet_first_spike(a[0], a[1])); break;
        case TEST_INJECT: kernel_inject(STATE, a[0], a + 1, entry[1] - 1); break;
        case TEST_REWARD: reward_steps(a[0], a[1], a[2]); break;
        case TEST_REST: spikelet_rest(); break;
        case TEST_STEP: crc = note(crc, call_agent(a)); break;
        case TEST_EPISODE: crc = play_episode(crc, a[0], a[1]); break;
        case TEST_COUNT:
            for (int32_t i = 0; exists(a[0], i); i++) crc = note(crc, spikelet_count(a[0], i));
            break;
        default:
            span.buffer = a[0], span.at = a[1], span.size = a[2];
            crc = add_to_crc(crc, bytes_of(&span), length_of(&span));
        }
    }
    spikelet_begin();
    return crc == (uint32_t)entry[1];
}
