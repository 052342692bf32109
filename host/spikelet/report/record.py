"""Replays a log and gathers all that a report shows, as one dict that JSON can hold.

A PACKED array is {"type": "u1"|"u2"|"u4"|"i2"|"i4"|"f4", "data": base64 of little-endian values}.
Populations and projections are referred to by their place in their lists. What happens during a
tick bears that tick's number, from 0; an operation between ticks bears the next tick's number.
A range [start, end] leaves out its end. Values are in the spec's units.

name, engine    the log's file name; the engine that replayed it
about           the facts of the log's "about" note, or {}
dt_ms, start, end   the replayed ticks; a later part of a rotated log starts above 0
detail          [start, end]: where spikes, voltages and causes are least thinned
identical, diverged_at (tick or None), truncated
remarks         sentences to show: a cut, rotated or diverging log, and all that was left out
populations     [{name, model, size, spikes, clamps}]
projections     [{name, source, target, synapses, delay, plastic, graded,
                  sign: "excitatory"|"inhibitory"|"mixed"}]
spikes          {tick: PACKED, neuron: PACKED, ranges: [[start, end]]}, in order of time. `neuron`
                counts through all populations in order. Every spike within `ranges` is there.
rates           {tick: PACKED, hz: [PACKED for each population]}: mean rates in bins that start
                at `tick`, over the whole log
voltages        {start, step, traces: [{population, neuron, v: PACKED, scale, offset}]}: sample i
                is v[i] * scale + offset, after tick start + i * step
weights         [{projection, tick: PACKED, mean: PACKED, low: PACKED, high: PACKED,
                  synapses: [{source, target, w: PACKED}]}] for each plastic projection
rewards         {tick: PACKED, value: PACKED}
actions         {tick: PACKED, population: PACKED, neuron: PACKED}: the decisions; -1 is nobody
decisions       those that are explained, in order: [{tick, population, neuron (or None),
                  kind: "first spike"|"count", counts: [int] or None, since: first tick of window,
                  inputs: [{population, driven: how many, neurons: [int], values: [float]}],
                  spikes: [{population, total, neurons: [int], counts: [int], first: [tick]}],
                  weights: [{projection, source, target, weight, spikes: of the source}],
                  sight: facts or None, frame: index in frames or None, reward: value or None}]
                The lists in a decision hold only their strongest members.
timing          [{tick, cycles, overruns, worst_ms}], as the robot noted them
clamps          [{tick, population, count}]: new clamps since the last row
paths           [{name, t: [s] or None, tick: [int] or None, forward: [m], right: [m], up: [m]}]
frames          [{tick, jpeg: base64, width, height, sight: facts or None}]; width and height are
                the original's, to which a sight's box refers
safety          [{tick, event, detail}]
messages        [{tick, text}]
episodes        [{tick, ...the episode's facts}]
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any


def gather(
    log: Path,
    *,
    neurons: Sequence[str] = (),
    ticks: tuple[int, int] | None = None,
    engine: str | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """`neurons` such as "pm[2]" or "pm" choose the voltages, and `ticks` the range in detail.

    `progress` hears how many of the log's bytes are done.
    """
    raise NotImplementedError
