/* Which of a population's neurons are stepped, and by which loop.
 *
 * A block of LANES neurons that a tick left unchanged would stay so until something reaches it, so
 * it sleeps. Noting that costs time, so a population that is mostly awake steps everybody blindly,
 * for `blind_ticks` more ticks, and only then looks for sleepers. Below 0, that counts the ticks
 * for a list that hardly changes, which packed.c then steps blindly. The word `schedule` is:
 *
 *     0         everybody; this is always safe to set
 *     above 0   one more than the number of blocks in `awake`, each of which has its mark
 *     below 0   everybody, with a note of duplicates.c, or with packed.c's DRIVEN or UNDRIVEN
 */

enum { BLIND_TICKS = 128, STEADY_TICKS = 32 };

/* Whether it must be told of what reaches it. */
INLINE int has_sleepers(struct memory m, const struct population *p) {
    return LANES > 1 ? m.words[p->schedule] > 0 : m.words[p->schedule] != 0;
}

INLINE int32_t blocks_of(const struct population *p) {
    return (uint32_t)(p->size + LANES - 1) / LANES;
}

INLINE void step_blindly(int32_t *words, const struct population *p) {
    words[p->schedule] = 0;
    words[p->blind_ticks] = BLIND_TICKS;
}

INLINE void set_schedule(struct memory m, const struct population *p, int32_t blocks) {
    if (2 * blocks > blocks_of(p)) step_blindly(m.words, p);
    else m.words[p->schedule] = blocks + 1;
}

/* Something has reached these neurons of a population that has sleepers. */
OUTLINE void wake(struct memory m, const struct population *p, const uint16_t *neurons,
                  int32_t count) {
    int32_t listed = m.words[p->schedule] - 1;
    if (LANES == 1 && listed < 0) { /* its duplicates may now differ */
        m.words[p->schedule] = 0;
        return;
    }
    for (int32_t n = 0; n < count; n++) {
        int32_t block = neurons[n] / LANES;
        if (m.shorts[p->marks + block]) continue;
        m.shorts[p->marks + block] = 1;
        m.shorts[p->awake + listed++] = block;
    }
    set_schedule(m, p, listed);
}

/* Step the listed blocks from `first` on, or else all, and list those that stay awake. */
INLINE uint16_t *step_awake_as(struct memory m, const struct population *restrict p, int model,
                               int shape, int32_t first, uint16_t *spikes) {
    uint16_t *awake = m.shorts + p->awake;
    int32_t listed = m.words[p->schedule] - 1, total = listed < 0 ? blocks_of(p) : listed;
    int32_t kept = first;
    for (int32_t n = first; n < total; n++) {
        int32_t block = listed < 0 ? n : awake[n], i = block * LANES;
        struct outcome out = {0, 0};
        uint32_t firing = step(m, p, model, shape, i, &out), events = firing | out.lost;
        if (!USUALLY(!events)) spikes = record(m, p, i, firing, out.lost, spikes);
        int stays = ((events | bits(out.moved != 0)) & real(p, i)) != 0;
        m.shorts[p->marks + block] = stays;
        awake[kept] = block;
        kept += stays;
    }
    if (PACKS && p->packs && !m.words[p->blind_ticks] && kept > 4 && 8 * kept > 7 * total)
        m.words[p->blind_ticks] = -STEADY_TICKS;
    set_schedule(m, p, kept);
    return spikes;
}

OUTLINE uint16_t *step_awake(struct memory m, const struct population *restrict p,
                             uint16_t *spikes) {
    enum { USUAL = LANES > 1 ? LIF : IZHIKEVICH }; /* the brick has room for only one */
    int32_t first = 0;
#if PACKS
    if (m.words[p->blind_ticks] < 0 && ++m.words[p->blind_ticks])
        first = step_awake_packed(m, p, &spikes);
#endif
    if (BASIC) return step_awake_as(m, p, LIF, ANY, first, spikes);
    if (!SMALL && p->model == USUAL && p->shape <= UNIFORM)
        return step_awake_as(m, p, USUAL, UNIFORM, first, spikes);
    return step_awake_as(m, p, p->model, ANY, first, spikes);
}

/* Step everybody from neuron i on. `model` and `shape` are constants at each call, so each case
 * gets a loop of its own. A plain one stops at a current that is out of range, and says where. */
INLINE int32_t step_all_as(struct memory m, const struct population *restrict p, int model,
                           int shape, int32_t i, uint16_t **spikes) {
    struct population copy; /* which no store can alias, so that its fields stay in registers */
    if (PLAIN || shape == KICKED) copy = *p, p = &copy;
    for (; i < p->size; i += LANES) {
        if (PLAIN) {
            lanes second = shape == TWO_CHANNELS ? WORDS(p->channels[1].inlet) : 0;
            if (!USUALLY(in_range(WORDS(p->channels[0].inlet), second, WORDS(p->drive)))) break;
        }
        struct outcome out = {0, 0};
        uint32_t firing = step(m, p, model, shape, i, &out);
        if (!USUALLY(!(firing | out.lost))) *spikes = record(m, p, i, firing, out.lost, *spikes);
    }
    return i;
}

INLINE uint16_t *step_all_of(struct memory m, const struct population *p, int model,
                             uint16_t *spikes) {
    int32_t i = 0;
#if PACKS
    if (model == LIF && p->packs) i = step_all_packed(m, p, &spikes);
    if (model == IZHIKEVICH && p->shape == UNIFORM && p->channel_count == 1 &&
        p->channels[0].kind == DELTA)
        i = step_all_as(m, p, IZHIKEVICH, KICKED, 0, &spikes);
    if (i >= p->size) return spikes;
#endif
    int plain = LANES > 1 || (model == LIF && !SMALL); /* or else duplicates.c has the plain shapes */
    if (plain && p->shape == ONE_CHANNEL) i = step_all_as(m, p, model, ONE_CHANNEL, i, &spikes);
    else if (plain && p->shape == TWO_CHANNELS)
        i = step_all_as(m, p, model, TWO_CHANNELS, i, &spikes);
    else if (p->shape == VARIED) i = step_all_as(m, p, model, VARIED, 0, &spikes);
    if (i < p->size) step_all_as(m, p, model, UNIFORM, i, &spikes);
    return spikes;
}

EVERY_TICK uint16_t *step_all_lif(struct memory m, const struct population *p, uint16_t *spikes) {
    return step_all_of(m, p, LIF, spikes);
}

EVERY_TICK uint16_t *step_all_izhikevich(struct memory m, const struct population *p,
                                         uint16_t *spikes) {
    return step_all_of(m, p, IZHIKEVICH, spikes);
}

/* Their step dwarfs what a loop for each shape could save. */
OUTLINE uint16_t *step_all_hh(struct memory m, const struct population *p, uint16_t *spikes) {
    step_all_as(m, p, HODGKIN_HUXLEY, UNIFORM, 0, &spikes);
    return spikes;
}

INLINE uint16_t *step_all(struct memory m, const struct population *p, uint16_t *spikes) {
    if (BASIC) return step_all_lif(m, p, spikes);
#if LANES == 1
    if (p->model == IZHIKEVICH && p->shape <= TWO_CHANNELS) return step_duplicates(m, p, spikes);
#endif
    return p->model == LIF          ? step_all_lif(m, p, spikes)
           : p->model == IZHIKEVICH ? step_all_izhikevich(m, p, spikes)
                                    : step_all_hh(m, p, spikes);
}

/* One tick of a population that is not lesioned. Returns how many fired. */
INLINE int32_t update(struct memory m, const struct population *p) {
    int32_t head = m.words[p->head] + 1, blind = m.words[p->blind_ticks];
    if (head == p->depth) head = 0;
    m.words[p->head] = head;
    uint16_t *spikes = m.shorts + p->history + head * p->size, *end = spikes;
    if (blind > 0 && p->shape != ANY) {
        m.words[p->blind_ticks] = blind - 1;
        end = step_all(m, p, spikes);
    } else if (m.words[p->schedule] != 1) {
        end = step_awake(m, p, spikes);
    }
    return m.shorts[p->lengths + head] = end - spikes;
}
