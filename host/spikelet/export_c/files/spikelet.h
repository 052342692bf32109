/* A spiking network, written by `spikelet export-c`. Export it again, rather than editing this.
 *
 * Compile spikelet.c and spikelet_network.c with your program. They need no heap and no library.
 * Call spikelet_begin() first. No call may interrupt another. */
#ifndef SPIKELET_H
#define SPIKELET_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NAMES */

#define SPIKELET_ALL (-1)
#define SPIKELET_NONE (-1)

/* Put the network as it was exported, and so forget what it has learned since. */
void spikelet_begin(void);

/* 1 if this compiler and processor give the laptop's bits, or else 0. It ends with spikelet_begin. */
int spikelet_self_test(void);

/* An agent */

/* Learn from the reward for the last choice, and return the next, or SPIKELET_NONE if no action
 * neuron fired. There are SPIKELET_OBSERVATIONS readings, in the spec's order; NaN is a missing one.
 * With `actions`, the choice is the action's place in that list. */
int32_t spikelet_step(const float *readings, float reward);

/* The same, but it takes this choice in place of its own, and learns from that too. */
int32_t spikelet_show(const float *readings, float reward, int32_t choice);

/* With `motors`, the value that a choice gives one of them. It is 0 for SPIKELET_NONE. */
float spikelet_motor(int32_t choice, int motor);

/* The episode is over, with this reward for the last choice. */
void spikelet_end(float reward);

/* The episode was only cut short, and could have gone on from these readings. */
void spikelet_cut(const float *readings, float reward);

/* Any network. A population or a neuron that does not exist is ignored. */

/* Add a steady input to a neuron, or to SPIKELET_ALL, in place of the last one. */
void spikelet_inject(int population, int32_t neuron, float value);

void spikelet_run(int32_t ticks);

/* Run until a neuron of the population fires, and return it; SPIKELET_NONE after `ticks`. */
int32_t spikelet_first_spike(int population, int32_t ticks);

/* A neuron's spikes since they were last counted, up to 65,535. */
int32_t spikelet_count(int population, int32_t neuron);

/* Add `value` times its eligibility trace to each weight that has one. */
void spikelet_reward(float value);

/* Put neurons back as they started, and drop spikes under way. Weights and inputs stay. */
void spikelet_rest(void);

/* Learning */

/* Freeze all weights with 0, or free them with 1. A frozen agent does not explore. */
void spikelet_learn(int on);

/* Hand over what was learned, in pieces: SPIKELET_SAVED_BYTES in all, which are a .snnw file. */
void spikelet_save(void (*write)(const uint8_t *bytes, uint32_t count, void *context), void *context);

/* Take back what spikelet_save gave. 0 if it is damaged or another network's; nothing changes then. */
int spikelet_load(const uint8_t *bytes, uint32_t count);

#ifdef __cplusplus
}
#endif
#endif
