/* The native engine: the Python engine's tick, in C, without allocation, division or libc.
 * It is compiled as this one file, which takes in a file for each job.
 *
 * The table's loader has proved that no index leaves its span and no value leaves 31 bits.
 */
#include <stdint.h>

#include "kernel.h"
#include "lanes.h"

#include "neurons.c"
#include "spikes.c"
#if PACKS
#include "packed.c"
#elif LANES == 1
#include "duplicates.c"
#endif
#include "populations.c"
#include "delivery.c"
#include "weights.c"
#include "stdp.c"
#include "eligibility.c"
#include "exact_stdp.c"
#include "operations.c"

/* Deliver the spikes in one slot of a ring along one route. */
INLINE void follow(struct memory m, const struct plan *plan, const struct route *r, int32_t slot,
                   int32_t clock) {
    const struct projection *k = projections_of(plan) + r->projection;
    const struct population *source = plan->populations + k->source;
    const struct population *target = plan->populations + k->target;
    if (!m.words[target->on]) return;
    const uint16_t *spikes = m.shorts + source->history + slot * source->size;
    int32_t count = m.shorts[r->lengths + slot];
    deliver(m, k, target, spikes, count, r->first_row);
    if (BASIC || !k->window || !m.words[k->learning]) return;
    if (k->exact) pair_arrivals_exactly(m, k, spikes, count, r->first_row, clock);
    else pair_arrivals(m, k, spikes, count, clock);
}

EVERY_TICK void deliver_all(struct memory m, const struct plan *restrict plan, int32_t clock) {
    const struct projection *projections = projections_of(plan);
    const struct route *r = (const void *)(projections + plan->projection_count);
    const struct route *end = r + plan->route_count;
    for (const struct route *spiking = r + plan->graded_count; r < spiking; r++) {
        const struct projection *k = projections + r->projection;
        const struct population *source = plan->populations + k->source;
        const struct population *target = plan->populations + k->target;
        if (m.words[source->on] && m.words[target->on]) deliver_graded(m, k, source, target);
    }
    while (r < end) {
        int32_t slot = m.words[r->head] - r->age;
        if (slot < 0) slot += r->depth;
        const struct route *next = r + r->alike;
        if (m.shorts[r->lengths + slot])
            for (; r < next; r++) follow(m, plan, r, slot, clock);
        r = next;
    }
}

EVERY_TICK void update_all(struct memory m, const struct plan *restrict plan, int32_t clock) {
    const struct projection *projections = projections_of(plan);
    for (const struct population *p = plan->populations; p != (const void *)projections; p++) {
        int32_t count = m.words[p->on] ? update(m, p) : 0;
        if (BASIC || !count) continue;
        for (int32_t n = p->first_plastic; n != NONE; n = projections[n].next_plastic) {
            const struct projection *k = projections + n;
            if (!m.words[k->learning]) continue;
            if (k->exact) pair_target_spikes_exactly(m, k, newest(m, p), count, clock);
            else pair_target_spikes(m, k, newest(m, p), count, clock);
        }
    }
}

EXPORT int32_t spikelet_advance(const struct plan *plan, int32_t *words, uint16_t *shorts,
                                int16_t *weights, int32_t clock, int32_t ticks, int32_t watched) {
    struct memory m = {words, shorts, weights};
    const struct projection *k = projections_of(plan);
    int32_t first_eligible = BASIC ? NONE : plan->first_eligible;
    for (int32_t tick = 0; tick < ticks; tick++) {
        for (int32_t n = first_eligible; n != NONE; n = k[n].next_eligible) pass_time(m, k + n);
        deliver_all(m, plan, clock + tick);
        update_all(m, plan, clock + tick);
        for (int32_t n = first_eligible; n != NONE; n = k[n].next_eligible)
            if (k[n].dopamine != NONE) release_dopamine(m, k + n, plan->populations + k[n].dopamine);
        if (watched >= 0 && just_fired(m, plan->populations + watched)) return tick + 1;
    }
    return ticks;
}

#include "tiles.c"
#include "q_learning.c"
#include "agent.c"

#if LANES > 1
#include "arrays.c" /* whole stimulus arrays, for the host */
#include "ports.c"
#endif

EXPORT int32_t spikelet_plan_crc(void) { return PLAN_CRC; }

/* Whether this is an x86-64 with AVX2, for the "-wide" build. On ARM the loader asks libc. */
EXPORT int32_t spikelet_has_wide(void) {
#if defined(__x86_64__)
    uint32_t a, b, c, d;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(1), "c"(0));
    if ((c >> 27 & 3) != 3) return 0; /* AVX, and a system that can say what it saves */
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & 6) != 6) return 0; /* the system saves the wide registers */
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(7), "c"(0));
    return b >> 5 & 1;
#else
    return 0;
#endif
}
