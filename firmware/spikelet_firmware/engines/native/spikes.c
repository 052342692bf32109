/* From a bit for each lane that fired, to the list of a population's spikes and their counts. */

/* A bit for each lane from i on that holds a neuron. */
INLINE uint32_t real(const struct population *p, int32_t i) {
    return LANES > 1 ? (1u << least(p->size - i, LANES)) - 1 : 1;
}

#if LANES > 1
typedef uint16_t quartet __attribute__((ext_vector_type(4), aligned(2), may_alias));
static const quartet SET_BITS[16] = { /* of each number below 16 */
    {0, 0, 0, 0}, {0, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {2, 0, 0, 0}, {0, 2, 0, 0},
    {1, 2, 0, 0}, {0, 1, 2, 0}, {3, 0, 0, 0}, {0, 3, 0, 0}, {1, 3, 0, 0}, {0, 1, 3, 0},
    {2, 3, 0, 0}, {0, 2, 3, 0}, {1, 2, 3, 0}, {0, 1, 2, 3}};
static const uint8_t BIT_COUNTS[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
static const uint16_t LANE_BITS[8] = {1, 2, 4, 8, 16, 32, 64, 128};
#endif

/* Enter those who fired, of the neurons from i on, at `spikes`. Returns the list's new end. */
INLINE uint16_t *list(const struct population *p, int32_t i, uint32_t firing, uint16_t *spikes) {
#if LANES > 1 /* without a branch for each spike; what it writes beyond them is within their slot */
    if (USUALLY(i + LANES <= p->size)) {
        for (int32_t first = 0; first < LANES; first += 4) {
            uint32_t four = firing >> first & 15;
            *(quartet *)spikes = SET_BITS[four] + (uint16_t)(i + first);
            spikes += BIT_COUNTS[four];
        }
        return spikes;
    }
#endif
    for (uint32_t mask = firing & real(p, i); mask; mask &= mask - 1)
        *spikes++ = i + (LANES > 1 ? __builtin_ctz(mask) : 0);
    return spikes;
}

/* The same, and count the step's spikes and clamps. */
INLINE uint16_t *record(struct memory m, const struct population *p, int32_t i, uint32_t firing,
                        uint32_t lost, uint16_t *spikes) {
    for (uint32_t mask = lost & real(p, i); !USUALLY(!mask); mask &= mask - 1)
        m.words[p->clamps] = least(m.words[p->clamps] + 1, CLAMPS_MAX);
#if LANES > 1
    short_lanes bit = *(const short_lanes *)LANE_BITS;
    short_lanes fired = (short_lanes)(((short_lanes)(uint16_t)firing & bit) != 0) & 1;
    SHORTS(p->counts) = __builtin_elementwise_add_sat(SHORTS(p->counts), fired);
#else
    if (firing && SHORTS(p->counts) < COUNT_MAX) SHORTS(p->counts)++;
#endif
    return list(p, i, firing, spikes);
}
