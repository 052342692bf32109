/* Plays whole stimulus arrays for the host: `inject`, one tick and a read-out, over and over.
 *
 * kernel.c includes this in its vector builds only, so the brick's kernel does not carry it.
 * spikelet/arrays/kernel.py writes the structs below. Each field has 64 bits on every processor.
 */

#define AT(type, address) ((type *)(uintptr_t)(address))

#ifdef _WIN32
int _fltused; /* which the linker asks of any code with floats */
#endif

enum { MOST_STEPS = (1 << 29) - 1 }; /* as in inputs.py */

struct refill {
    int64_t to, from, shorts;
};

/* Ticks below `rows` each take a row of `values`. At tick `end`, the input is `before` again. */
struct feed {
    int64_t values, doubles, sample_stride, rows, end, bias, before;
    int64_t size, limit, drive, clamps;
    double scale;
};

/* `spikes` and `voltages` have a row for each tick of each sample, or are 0. */
struct probe {
    int64_t spikes, voltages, size, head, lengths, history, v;
};

struct script {
    int64_t length, refill_count, feed_count, probe_count;
    struct refill refills[]; /* and then the feeds and the probes */
};

INLINE void copy_shorts(int64_t to, int64_t from, intptr_t count) {
    typedef uint16_t piece __attribute__((may_alias));
    for (intptr_t i = 0; i < count; i++) AT(piece, to)[i] = AT(const piece, from)[i];
}

/* As inputs.to_steps. The product stands alone, so that no compiler fuses it with the sum. */
INLINE int32_t to_steps(double value, double scale) {
    double scaled = value * scale;
    scaled = scaled < MOST_STEPS ? scaled : MOST_STEPS;
    scaled = scaled > -MOST_STEPS ? scaled : -MOST_STEPS;
    return (int32_t)(scaled + __builtin_copysign(0.5, scaled));
}

/* As Network.inject. `doubles` is a constant at each call. */
INLINE void inject_row(int32_t *words, const struct feed *f, intptr_t first, int doubles) {
    int32_t *restrict drive = words + f->drive;
    const int32_t *bias = AT(const int32_t, f->bias);
    const double *wide = AT(const double, f->values), scale = f->scale;
    const float *narrow = AT(const float, f->values);
    int32_t size = f->size, limit = f->limit, clamps = 0;
    for (int32_t i = 0; i < size; i++) {
        int32_t value = bias[i] + to_steps(doubles ? wide[first + i] : narrow[first + i], scale);
        int32_t kept = most(-limit, least(value, limit));
        clamps += kept != value;
        drive[i] = kept;
    }
    words[f->clamps] = least(words[f->clamps] + clamps, CLAMPS_MAX);
}

/* A feed's input changes under the whole population, so none of it may sleep. */
INLINE void rouse(const struct plan *plan, int32_t *words, const struct feed *f) {
    for (int32_t n = 0; n < plan->population_count; n++)
        if (plan->populations[n].drive == f->drive) step_blindly(words, plan->populations + n);
}

INLINE void read_out(const int32_t *words, const uint16_t *shorts, const struct probe *p,
                     intptr_t row) {
    intptr_t size = p->size, head = words[p->head];
    if (p->spikes) {
        uint8_t *fired = AT(uint8_t, p->spikes) + row * size;
        const uint16_t *spikes = shorts + p->history + head * size;
        for (int32_t n = shorts[p->lengths + head]; n--;) fired[spikes[n]] = 1;
    }
    if (p->voltages) copy_shorts(p->voltages + 4 * row * size, (uintptr_t)(words + p->v), 2 * size);
}

/* Runs `ticks` ticks, of which the first is tick `at` of `sample`. */
EXPORT void spikelet_play(const void *plan, int32_t *words, uint16_t *shorts, int16_t *weights,
                          int32_t clock, int32_t ticks, const struct script *script,
                          int64_t sample, int64_t at) {
    const struct feed *feeds = (const void *)(script->refills + script->refill_count);
    const struct probe *probes = (const void *)(feeds + script->feed_count);
    for (int32_t tick = 0; tick < ticks; tick++) {
        for (const struct refill *r = script->refills; !at && r < (struct refill *)feeds; r++)
            copy_shorts(r->to, r->from, r->shorts);
        for (const struct feed *f = feeds; f < feeds + script->feed_count; f++) {
            intptr_t first = sample * f->sample_stride + at * f->size;
            if (at < f->rows || at == f->end) rouse(plan, words, f);
            if (at == f->end) copy_shorts((uintptr_t)(words + f->drive), f->before, 2 * f->size);
            if (at >= f->rows) continue;
            if (f->doubles) inject_row(words, f, first, 1);
            else inject_row(words, f, first, 0);
        }
        spikelet_advance(plan, words, shorts, weights, clock + tick, 1, -1);
        for (const struct probe *p = probes; p < probes + script->probe_count; p++)
            read_out(words, shorts, p, sample * script->length + at);
        if (++at == script->length) at = 0, sample++;
    }
}
