/* Spikes and graded input on their way to their targets. */

/* Add (amplitude * weight + half) >> shift to each target of one source. */
INLINE void add_row(struct memory m, const struct projection *restrict k,
                    const struct population *target, int32_t source, int32_t amplitude,
                    int32_t half) {
    int32_t first = m.words[k->starts + source], shift = k->shift;
    int32_t count = m.words[k->starts + source + 1] - first, n = 0;
    const uint16_t *targets = m.shorts + k->targets + first;
    const int16_t *weights = m.weights + k->weights + (first & -k->stride);
    int32_t *inlet = m.words + k->inlet, amount = (amplitude * weights[0] + half) >> shift;
    /* A run of targets needs no index. A row's targets rise, so its ends tell whether it is one. */
    if (LANES > 1 && count >= LANES && targets[count - 1] - targets[0] == count - 1)
        for (int32_t *run = inlet + targets[0]; n + LANES <= count; n += LANES)
            *(lanes *)(run + n) +=
                k->stride ? (amplitude * WIDEN(*(weight_lanes *)(weights + n)) + half) >> shift
                          : (lanes)amount;
    if (k->stride)
        UNROLLED for (; n < count; n++) inlet[targets[n]] += (amplitude * weights[n] + half) >> shift;
    else
        UNROLLED for (; n < count; n++) inlet[targets[n]] += amount;
    if (has_sleepers(m, target)) wake(m, target, targets, count);
}

/* The same from a padded matrix. That of a spiking projection holds what a spike adds. */
INLINE void add_matrix_row(struct memory m, const struct projection *restrict k,
                           const struct population *target, int32_t source, int graded,
                           int32_t amplitude) {
    intptr_t width = (target->size + 7) & -8; /* as spans are padded */
    const lanes *row = (const lanes *)((const int32_t *)k + k->matrix + source * width);
    lanes *inlet = (lanes *)(m.words + k->inlet);
    for (intptr_t j = 0; j < width / LANES; j++)
        inlet[j] += graded ? (amplitude * row[j] + k->half) >> k->shift : row[j];
    const int32_t *starts = m.words + k->starts + source;
    if (has_sleepers(m, target))
        wake(m, target, m.shorts + k->targets + starts[0], starts[1] - starts[0]);
}

/* The same for a spike, where each synapse has its own delay and `row` is those of one delay. */
INLINE void add_delayed_row(struct memory m, const struct projection *k,
                            const struct population *target, int32_t row) {
    const int32_t *starts = m.words + k->row_starts + row;
    for (int32_t entry = starts[0]; entry < starts[1]; entry++) {
        int32_t s = m.words[k->order + entry];
        const uint16_t *neuron = m.shorts + k->targets + s;
        m.words[k->inlet + *neuron] += SPIKE * m.weights[k->weights + (s & -k->stride)] >> k->shift;
        if (has_sleepers(m, target)) wake(m, target, neuron, 1);
    }
}

/* The same, but each target keeps what falls short of a whole step. With `fine`, a weight's
 * remainder comes too. */
OUTLINE void add_carried_row(struct memory m, const struct projection *restrict k,
                             const struct population *target, int32_t row, int32_t amplitude,
                             int32_t fine) {
    int32_t entry = m.words[k->row_starts + row], end = m.words[k->row_starts + row + 1];
    int32_t *inlet = m.words + k->inlet, *carried = m.words + k->carried;
    int32_t shift = k->carry_shift, rest = (1 << shift) - 1;
    const uint16_t *targets = m.shorts + k->targets;
    const int16_t *weights = m.weights + k->weights, *remainders = m.weights + k->remainders;
    if (!k->delayed && has_sleepers(m, target)) wake(m, target, targets + entry, end - entry);
    if (LANES > 1 && !k->delayed && k->stride && end - entry >= LANES &&
        targets[end - 1] - targets[entry] == end - entry - 1)
        for (; entry + LANES <= end; entry += LANES) {
            lanes *kept = (lanes *)(carried + targets[entry]);
            lanes total = *kept + amplitude * WIDEN(*(weight_lanes *)(weights + entry));
            if (fine) total += WIDEN(*(weight_lanes *)(remainders + entry));
            *(lanes *)(inlet + targets[entry]) += total >> shift;
            *kept = total & rest;
        }
    for (; entry < end; entry++) {
        int32_t s = k->delayed ? m.words[k->order + entry] : entry, j = targets[s];
        int32_t total = carried[j] + amplitude * weights[s & -k->stride] + (fine ? remainders[s] : 0);
        inlet[j] += total >> shift;
        carried[j] = total & rest;
        if (k->delayed && has_sleepers(m, target)) wake(m, target, targets + s, 1);
    }
}

#if LANES > 1
enum { POOL = 1536, PIECE = 16 };
typedef uint16_t piece __attribute__((ext_vector_type(PIECE), aligned(2), may_alias));

/* Sparse rows that share a weight are copied end to end and added in one loop, since the end of a
 * row cannot be predicted. Each copy is as long as the longest row; the next covers the rest. */
OUTLINE void add_pooled(struct memory m, const struct projection *restrict k,
                        const uint16_t *spikes, int32_t count) {
    uint16_t pool[POOL + PIECE];
    const int32_t *starts = m.words + k->starts;
    int32_t *inlet = m.words + k->inlet, amount = SPIKE * m.weights[k->weights] >> k->shift;
    for (const uint16_t *end = spikes + count; spikes < end;) {
        intptr_t pooled = 0, n = 0;
        for (; spikes < end && pooled + k->longest <= POOL; spikes++) {
            const uint16_t *targets = m.shorts + k->targets + starts[*spikes];
#pragma clang loop unroll(disable)
            for (intptr_t j = 0; j < k->longest; j += PIECE)
                *(piece *)(pool + pooled + j) = *(const piece *)(targets + j);
            pooled += starts[*spikes + 1] - starts[*spikes];
        }
#pragma clang loop unroll_count(8)
        for (; n < pooled; n++) inlet[pool[n]] += amount;
    }
}
#endif

/* A large network's rows are out of the cache, so each is fetched while earlier ones are added. */
enum { AHEAD = 6, MOST_POOLED = 32 };

INLINE void fetch_row(struct memory m, const struct projection *k, int32_t source) {
    const int32_t *starts = m.words + k->starts + source;
    const uint16_t *first = m.shorts + k->targets + starts[0], *end = first + starts[1] - starts[0];
    __builtin_prefetch(first);
    __builtin_prefetch(first + (end - first) / 2);
    __builtin_prefetch(end);
}

EVERY_TICK void deliver(struct memory m, const struct projection *restrict k,
                     const struct population *target, const uint16_t *spikes, int32_t count,
                     int32_t first_row) {
    if (LANES > 1 && k->matrix) {
        for (int32_t n = 0; n < count; n++) add_matrix_row(m, k, target, spikes[n], 0, 0);
        return;
    }
    if (k->delayed | k->carries) {
        for (int32_t n = 0; n < count; n++)
            if (k->carries) add_carried_row(m, k, target, first_row + spikes[n], 1 << FINE_BITS, k->fine);
            else add_delayed_row(m, k, target, first_row + spikes[n]);
        return;
    }
    if (LANES > 1 && k->single) {
        const uint16_t *targets = m.shorts + k->targets;
        const int16_t *weights = m.weights + k->weights;
        int32_t *inlet = m.words + k->inlet, shift = k->shift, amount = SPIKE * weights[0] >> shift;
        if (k->stride)
            for (int32_t n = 0; n < count; n++)
                inlet[targets[spikes[n]]] += SPIKE * weights[spikes[n]] >> shift;
        else
            UNROLLED for (int32_t n = 0; n < count; n++) inlet[targets[spikes[n]]] += amount;
        for (int32_t n = 0; n < count && has_sleepers(m, target); n++)
            wake(m, target, targets + spikes[n], 1);
        return;
    }
#if LANES > 1
    if (k->longest && count > 1 && count <= MOST_POOLED && !has_sleepers(m, target)) {
        add_pooled(m, k, spikes, count);
        return;
    }
#endif
    for (int32_t n = LANES > 1 && count > 2 ? -AHEAD : 0; n < count; n++) {
        if (LANES > 1 && n + AHEAD < count) fetch_row(m, k, spikes[n + AHEAD]);
        if (n >= 0) add_row(m, k, target, spikes[n], SPIKE, 0);
    }
}

OUTLINE void deliver_graded(struct memory m, const struct projection *restrict k,
                            const struct population *source, const struct population *target) {
    if (k->carries) {
        for (int32_t i = 0; i < source->size; i++) {
            int32_t v = m.words[source->variables[0] + i] + (1 << (GRADED_SHIFT - 1));
            if (v >> GRADED_SHIFT) add_carried_row(m, k, target, i, v >> GRADED_SHIFT, 0);
        }
        return;
    }
    for (int32_t i = 0; i < source->size; i += LANES) {
        uint32_t mask = bits(WORDS(source->variables[0]) >> GRADED_SHIFT != 0) & real(source, i);
        for (; mask; mask &= mask - 1) {
            int32_t neuron = i + (LANES > 1 ? __builtin_ctz(mask) : 0);
            int32_t amplitude = m.words[source->variables[0] + neuron] >> GRADED_SHIFT;
            if (LANES > 1 && k->matrix) add_matrix_row(m, k, target, neuron, 1, amplitude);
            else add_row(m, k, target, neuron, amplitude, k->half);
        }
    }
}
