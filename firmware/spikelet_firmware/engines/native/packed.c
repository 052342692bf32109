/* LIF neurons two blocks at a time, for as long as their values fit 16 bits. AVX2 only.
 *
 * The bits are those of step_lif. One instruction multiplies by a rate in Q15 and rounds. Besides
 * the plain shapes, this takes UNIFORM neurons with no noise and at most a delta channel.
 */

enum { PACKED = 2 * LANES, TOO_LARGE = -1 };
typedef int16_t packed __attribute__((ext_vector_type(PACKED), aligned(2), may_alias));
typedef uint16_t unsigned_packed __attribute__((ext_vector_type(PACKED), aligned(2), may_alias));
typedef char packed_bytes __attribute__((ext_vector_type(2 * PACKED)));
typedef uint32_t lane_bits __attribute__((aligned(2), may_alias));

#define SHUFFLE __builtin_shufflevector
#define SIZE(x) ((unsigned_packed)__builtin_elementwise_abs(x))
#define PLUS(a, b) __builtin_elementwise_add_sat((unsigned_packed)(a), (unsigned_packed)(b))
#define SIGNS(x) ((uint32_t)__builtin_ia32_pmovmskb256((packed_bytes)(x))) /* of each byte */

/* The processor packs four of the block at i, four of that at j, and then the rest of each. */
INLINE packed pack(const int32_t *words, intptr_t i, intptr_t j) {
    return __builtin_ia32_packssdw256(*(const lanes *)(words + i), *(const lanes *)(words + j));
}

INLINE void unpack(int32_t *words, intptr_t i, intptr_t j, packed x) {
    *(packed *)(words + i) =
        SHUFFLE(x, x >> 15, 0, 16, 1, 17, 2, 18, 3, 19, 8, 24, 9, 25, 10, 26, 11, 27);
    *(packed *)(words + j) =
        SHUFFLE(x, x >> 15, 4, 20, 5, 21, 6, 22, 7, 23, 12, 28, 13, 29, 14, 30, 15, 31);
}

/* Count the refractory periods down, and return who was not in one. */
INLINE packed count_down(uint16_t *waits, intptr_t i, intptr_t j) {
    short_lanes a = *(short_lanes *)(waits + i), b = *(short_lanes *)(waits + j);
    *(short_lanes *)(waits + i) = COUNT_DOWN(a), *(short_lanes *)(waits + j) = COUNT_DOWN(b);
    return SHUFFLE(a, b, 0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15) == 0;
}

/* As `approach`, but always with the sign of the gap. */
INLINE packed packed_approach(packed gap, packed rate_q15) {
    packed size = (packed)SIZE(__builtin_ia32_pmulhrsw256(gap, rate_q15));
    return __builtin_ia32_psignw256(__builtin_elementwise_max(size, (packed)1), gap);
}

/* A population, as its loop keeps it in registers. */
struct packing {
    int32_t *first, *second, *voltages, *drives;
    uint16_t *waits;
    int has_first, leaks, driven;
    packed leak, first_decay, second_decay, below_threshold;
};

INLINE struct packing packing_of(struct memory m, const struct population *p, int shape,
                                 int driven) {
    return (struct packing){
        m.words + p->channels[0].inlet, m.words + p->channels[1].inlet, m.words + p->variables[0],
        m.words + p->drive, m.shorts + p->refractory, PLAIN || p->channel_count,
        PLAIN || p->leak_q15, driven, (int16_t)p->leak_q15, (int16_t)-p->decays_q15[0],
        (int16_t)-p->decays_q15[1], (int16_t)(p->uniform[THRESHOLD] - 1)};
}

/* Returns who reached the threshold, for `list_pair`; or TOO_LARGE, with nothing changed. */
INLINE int32_t step_pair(const struct packing *k, int shape, intptr_t i, intptr_t j) {
    packed a = k->has_first ? pack(k->first, i, j) : 0;
    packed b = shape == TWO_CHANNELS ? pack(k->second, i, j) : 0;
    packed drive = k->driven ? pack(k->drives, i, j) : 0, v = pack(k->voltages, i, j);
    unsigned_packed total = PLUS(PLUS(SIZE(a), SIZE(b)), PLUS(SIZE(drive), SIZE(v)));
    if (!USUALLY(!(SIGNS(PLUS(total, 1)) & 0xAAAAAAAA))) return TOO_LARGE;
    if (k->has_first) unpack(k->first, i, j, PLAIN ? a - packed_approach(a, k->first_decay) : 0);
    if (shape == TWO_CHANNELS) unpack(k->second, i, j, b - packed_approach(b, k->second_decay));
    packed ready = count_down(k->waits, i, j), current = PLAIN ? a + b + drive : drive;
    v += ((k->leaks ? packed_approach(current - v, k->leak) : current) + (PLAIN ? 0 : a)) & ready;
    unpack(k->voltages, i, j, v);
    int32_t firing = SIGNS(__builtin_ia32_packsswb256((v > k->below_threshold) & ready, (packed)0));
    __builtin_assume(firing >= 0);
    return firing;
}

INLINE uint16_t *list_pair(const struct population *p, int32_t i, int32_t j, uint32_t firing,
                           uint16_t *spikes) {
    spikes = list(p, i, (firing & 15) | (firing >> 12 & 240), spikes);
    return j < p->size ? list(p, j, (firing >> 4 & 15) | (firing >> 16 & 240), spikes) : spikes;
}

INLINE void reset(struct memory m, const struct population *p, const uint16_t *spikes,
                  const uint16_t *end) {
    int32_t *v = m.words + p->variables[0], kept = -p->uniform[SUBTRACT];
    int32_t start = p->uniform[RESET] - (p->uniform[THRESHOLD] & kept);
    uint16_t *waits = m.shorts + p->refractory, wait = p->uniform[REFRACTORY];
    for (uint16_t *counts = m.shorts + p->counts; spikes < end; spikes++) {
        intptr_t i = *spikes;
        v[i] = start + (v[i] & kept);
        waits[i] = wait;
        if (USUALLY(counts[i] < COUNT_MAX)) counts[i]++;
    }
}

/* Step everybody up to the first value that is too large, and return where that is. Spikes cannot
 * be predicted, so the loop only notes them: in `awake` and `marks`, as nobody sleeps. */
INLINE int32_t pack_all(struct memory m, const struct population *restrict p, int shape,
                        int driven, uint16_t **spikes) {
    struct packing k = packing_of(m, p, shape, driven);
    uint16_t *places = m.shorts + p->awake, *end = *spikes;
    lane_bits *firings = (lane_bits *)(m.shorts + p->marks);
    intptr_t i = 0, noted = 0;
    for (intptr_t size = p->size; i < size; i += PACKED) {
        int32_t firing = step_pair(&k, shape, i, i + LANES);
        if (firing == TOO_LARGE) break;
        places[noted] = i, firings[noted] = firing;
        noted += firing != 0;
    }
    if (!noted) return i;
    for (intptr_t n = 0; n < noted; n++)
        end = list_pair(p, places[n], places[n] + LANES, firings[n], end);
    reset(m, p, *spikes, end);
    *spikes = end;
    return i;
}

/* The same for the blocks in `awake`, as far as they come in pairs. Returns how many that were. */
INLINE int32_t pack_awake(struct memory m, const struct population *restrict p, int shape,
                          int driven, uint16_t **spikes) {
    struct packing k = packing_of(m, p, shape, driven);
    uint16_t *blocks = m.shorts + p->awake, *end = *spikes;
    intptr_t n = 0;
    for (intptr_t listed = m.words[p->schedule] - 1; n + 1 < listed; n += 2) {
        intptr_t i = LANES * blocks[n], j = LANES * blocks[n + 1];
        int32_t firing = step_pair(&k, shape, i, j);
        if (firing == TOO_LARGE) break;
        if (!USUALLY(!firing)) end = list_pair(p, i, j, firing, end);
    }
    reset(m, p, *spikes, end);
    *spikes = end;
    return n;
}

#define BY_SHAPE(loop, driven)                                            \
    (p->shape == ONE_CHANNEL    ? loop(m, p, ONE_CHANNEL, driven, spikes)  \
     : p->shape == TWO_CHANNELS ? loop(m, p, TWO_CHANNELS, driven, spikes) \
                                : loop(m, p, UNIFORM, driven, spikes))

OUTLINE int has_drive(const int32_t *drives, int32_t size) {
    lanes seen = 0;
    for (int32_t i = 0; i < size; i += LANES) seen |= *(const lanes *)(drives + i);
    return any(seen != 0);
}

/* Most populations have no input but their synapses, and then that need not be read. */
INLINE int32_t step_all_packed(struct memory m, const struct population *p, uint16_t **spikes) {
    if (!m.words[p->schedule])
        m.words[p->schedule] = has_drive(m.words + p->drive, p->size) ? DRIVEN : UNDRIVEN;
    return m.words[p->schedule] == DRIVEN ? BY_SHAPE(pack_all, 1) : BY_SHAPE(pack_all, 0);
}

OUTLINE int32_t step_awake_packed(struct memory m, const struct population *p, uint16_t **spikes) {
    return BY_SHAPE(pack_awake, 1);
}
