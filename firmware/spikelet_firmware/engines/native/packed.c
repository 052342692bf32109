/* LIF neurons sixteen at a time, for as long as their values fit 16 bits. AVX2 only.
 *
 * The bits are those of step_lif. One instruction multiplies by a rate in Q15 and rounds.
 */

enum { PACKED = 2 * LANES };
typedef int16_t packed __attribute__((ext_vector_type(PACKED), aligned(2), may_alias));
typedef uint16_t unsigned_packed __attribute__((ext_vector_type(PACKED), aligned(2), may_alias));
typedef char packed_bytes __attribute__((ext_vector_type(2 * PACKED)));
typedef uint32_t lane_bits __attribute__((aligned(2), may_alias));

/* The processor packs each half of a vector apart, so the second four neurons and the third change
 * places. Doing that twice undoes it. */
#define SWAPPED(x) __builtin_shufflevector(x, x, 0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15)
#define SIZE(x) (unsigned_packed) __builtin_elementwise_abs(x)
#define PLUS(a, b) __builtin_elementwise_add_sat((unsigned_packed)(a), (unsigned_packed)(b))
#define SIGNS(x) (uint32_t) __builtin_ia32_pmovmskb256((packed_bytes)(x)) /* of each byte */

INLINE packed pack(const int32_t *words) {
    return __builtin_ia32_packssdw256(((const lanes *)words)[0], ((const lanes *)words)[1]);
}

INLINE void unpack(int32_t *words, packed x) {
    packed sign = x >> 15;
    ((packed *)words)[0] =
        __builtin_shufflevector(x, sign, 0, 16, 1, 17, 2, 18, 3, 19, 8, 24, 9, 25, 10, 26, 11, 27);
    ((packed *)words)[1] =
        __builtin_shufflevector(x, sign, 4, 20, 5, 21, 6, 22, 7, 23, 12, 28, 13, 29, 14, 30, 15, 31);
}

/* As `approach`, but always with the sign of the gap. */
INLINE packed packed_approach(packed gap, packed rate_q15) {
    packed size = (packed)SIZE(__builtin_ia32_pmulhrsw256(gap, rate_q15));
    return __builtin_ia32_psignw256(__builtin_elementwise_max(size, (packed)1), gap);
}

/* List the neurons whose bits were noted, and then reset them. */
INLINE uint16_t *fire(struct memory m, const struct population *restrict p, intptr_t noted,
                      uint16_t *spikes) {
    uint16_t *first = spikes;
    for (intptr_t n = 0; n < noted; n++) {
        int32_t i = m.shorts[p->waking + n];
        uint32_t firing = ((const lane_bits *)(m.shorts + p->marks))[n];
        spikes = list(p, i, (firing & 15) | (firing >> 12 & 240), spikes);
        if (i + LANES < p->size)
            spikes = list(p, i + LANES, (firing >> 4 & 15) | (firing >> 16 & 240), spikes);
    }
    int32_t *v = m.words + p->variables[0], kept = -p->uniform[SUBTRACT];
    int32_t reset = p->uniform[RESET] - (p->uniform[THRESHOLD] & kept);
    uint16_t *waits = m.shorts + p->refractory, wait = p->uniform[REFRACTORY];
    for (uint16_t *counts = m.shorts + p->counts; first < spikes; first++) {
        intptr_t i = *first;
        v[i] = reset + (v[i] & kept);
        waits[i] = wait;
        if (USUALLY(counts[i] < COUNT_MAX)) counts[i]++;
    }
    return spikes;
}

/* Step everybody up to the first value that is too large, and return where that is. Besides the
 * plain shapes, it takes UNIFORM neurons with no noise and at most a delta channel.
 *
 * Spikes cannot be predicted, so the loop only notes them: in `waking` and `marks`, which are free
 * while nobody sleeps. */
INLINE int32_t step_packed_as(struct memory m, const struct population *restrict p, int shape,
                              uint16_t **spikes) {
    int32_t *first = m.words + p->channels[0].inlet, *second = m.words + p->channels[1].inlet;
    int32_t *voltages = m.words + p->variables[0], *drives = m.words + p->drive;
    uint16_t *waits = m.shorts + p->refractory, *places = m.shorts + p->waking;
    lane_bits *firings = (lane_bits *)(m.shorts + p->marks);
    packed leak = (int16_t)p->leak_q15, below = (int16_t)(p->uniform[THRESHOLD] - 1);
    packed first_decay = (int16_t)-p->decays_q15[0], second_decay = (int16_t)-p->decays_q15[1];
    int has_first = PLAIN || p->channel_count, leaks = PLAIN || p->leak_q15;
    intptr_t i = 0, noted = 0;
    for (intptr_t size = p->size; i < size; i += PACKED) {
        packed a = has_first ? pack(first + i) : 0, b = shape == TWO_CHANNELS ? pack(second + i) : 0;
        packed drive = pack(drives + i), v = pack(voltages + i);
        unsigned_packed total = PLUS(PLUS(SIZE(a), SIZE(b)), PLUS(SIZE(drive), SIZE(v)));
        if (!USUALLY(!(SIGNS(PLUS(total, 1)) & 0xAAAAAAAA))) break;
        if (has_first) unpack(first + i, PLAIN ? a - packed_approach(a, first_decay) : 0);
        if (shape == TWO_CHANNELS) unpack(second + i, b - packed_approach(b, second_decay));
        unsigned_packed wait = *(unsigned_packed *)(waits + i);
        *(unsigned_packed *)(waits + i) = __builtin_elementwise_sub_sat(wait, (unsigned_packed)1);
        packed ready = SWAPPED(wait) == 0, current = PLAIN ? a + b + drive : drive;
        v += ((leaks ? packed_approach(current - v, leak) : current) + (PLAIN ? 0 : a)) & ready;
        unpack(voltages + i, v);
        uint32_t firing = SIGNS(__builtin_ia32_packsswb256((v > below) & ready, (packed)0));
        places[noted] = i, firings[noted] = firing;
        noted += firing != 0;
    }
    *spikes = fire(m, p, noted, *spikes);
    return i;
}

OUTLINE int32_t step_packed(struct memory m, const struct population *p, uint16_t **spikes) {
    return p->shape == ONE_CHANNEL    ? step_packed_as(m, p, ONE_CHANNEL, spikes)
           : p->shape == TWO_CHANNELS ? step_packed_as(m, p, TWO_CHANNELS, spikes)
                                      : step_packed_as(m, p, UNIFORM, spikes);
}
