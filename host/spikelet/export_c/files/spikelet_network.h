/* What spikelet.c needs to know of the network in spikelet_network.c. Programs need only spikelet.h. */
#include <stdint.h>

#define SPIKELET_BASIC ? /* whether it has only LIF neurons and no STDP */

enum { SPIKELET_WORDS, SPIKELET_SHORTS, SPIKELET_WEIGHTS, SPIKELET_CONSTANT, SPIKELET_END };

/* A stretch of one of the three buffers. In saved learning, it may also be of constant bytes. */
struct spikelet_span {
    int32_t buffer, at, size;
};

/* Each list of spans ends with a SPIKELET_END. */
struct spikelet_network {
    const int32_t *plan;
    int32_t *words;
    uint16_t *shorts;
    int16_t *weights;
    /* What the spans hold at first, and at rest: a number of zeros, a number of values and then
     * those, again and again. A word is two values, the lower first. */
    const struct spikelet_span *whole, *transient;
    const uint16_t *start, *rest;
    int32_t clock, tie_breaker, has_agent;
    const float *scales; /* steps for each unit of a population's input */
    const struct spikelet_span *switches; /* of learning */
    const struct spikelet_span *traces; /* of STDP: their values, and then their times */
    /* Projections that forget: the index, the sweeps, and the number of first weights that follow. */
    const int32_t *forgetful;
    const float *turns, *levels; /* for an agent: each angle's whole turn, and each level's value */
    const struct spikelet_span *saved;
    const uint8_t *constants;
};

extern const struct spikelet_network spikelet_network;
extern const int32_t spikelet_test[]; /* operations, each with its arguments, and then the answer */
