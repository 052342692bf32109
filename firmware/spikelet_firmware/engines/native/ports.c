/* A control loop's calls on one population, with as few arguments as can be, since each costs
 * ctypes as much as a small network's tick. Vector builds only; spikelet/arrays/ports.py calls it.
 */

struct port {
    int64_t plan, words, shorts, weights, population;
    int64_t values, steps, changes; /* a double, a word and two words for each neuron */
    double scale;
};

enum { ONE_FOR_ALL = -1, ONE_EACH = -2, NOT_A_NUMBER = -1, TICK_BITS = 10 };

#define MEMORY(port) \
    {AT(int32_t, port->words), AT(uint16_t, port->shorts), AT(int16_t, port->weights)}

/* As Network.inject, for one neuron or for all. Returns the length of the pairs that it made. */
EXPORT int32_t spikelet_set_inputs(const struct port *port, int32_t neuron) {
    struct memory m = MEMORY(port);
    const struct population *p = AT(const struct plan, port->plan)->populations + port->population;
    const double *values = AT(const double, port->values), scale = port->scale;
    int32_t *steps = AT(int32_t, port->steps), *changes = AT(int32_t, port->changes);
    int32_t each = -(neuron == ONE_EACH), unordered = 0, length = 0;
    for (int32_t i = 0, given = each ? p->size : 1; i < given; i++) {
        unordered |= values[i] != values[i];
        steps[i] = to_steps(values[i], scale);
    }
    if (unordered) return NOT_A_NUMBER;
    const int32_t *drive = m.words + p->drive, *bias = m.words + p->bias, own = -p->bias_stride;
    for (int32_t i = most(neuron, 0), end = neuron < 0 ? p->size : neuron + 1; i < end; i++) {
        int32_t step = steps[i & each];
        changes[length] = i;
        changes[length + 1] = step;
        length += 2 * (drive[i] != bias[i & own] + step);
    }
    for (int32_t at = 0; at < length; at += 2) set_drive(m, p, changes[at], changes[at + 1]);
    return length;
}

/* Runs until the population fires. The result's low bits are the ticks that ran. Above them stands
 * 0 if nobody fired, 1 if several did, and else 2 more than the one who did. */
EXPORT int32_t spikelet_watch(const struct port *port, int32_t clock, int32_t ticks) {
    struct memory m = MEMORY(port);
    const struct plan *plan = AT(const struct plan, port->plan);
    const struct population *p = plan->populations + port->population;
    ticks = spikelet_advance(plan, m.words, m.shorts, m.weights, clock, ticks, port->population);
    int32_t fired = just_fired(m, p);
    return ticks | (fired == 1 ? 2 + newest(m, p)[0] : fired > 0) << TICK_BITS;
}

/* The same for a run that watches nobody. */
EXPORT int32_t spikelet_run(const struct port *port, int32_t clock, int32_t ticks) {
    struct memory m = MEMORY(port);
    return spikelet_advance(AT(const struct plan, port->plan), m.words, m.shorts, m.weights, clock,
                            ticks, NONE);
}
