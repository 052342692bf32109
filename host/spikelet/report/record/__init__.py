"""Replays a log and gathers all that a report shows, as one dict that JSON can hold.

A PACKED array is {"type": "u1"|"u2"|"u4"|"i2"|"i4"|"f4"|"f8", "data": little-endian, in base64}.
Populations and projections are referred to by their place in their lists. What happens during a
tick bears that tick's number, from 0; an operation between ticks bears the next tick's number.
A range [start, end] leaves out its end. Values are in the spec's units.

name, engine    the log's file name; the engine that replayed it
about           the facts of the log's "about" note, or {}
dt_ms, start, end   the replayed ticks; a later part of a rotated log starts above 0
detail          [start, end]: where spikes, voltages and causes are least thinned
identical, diverged_at (tick or None), truncated
remarks         sentences to show: a cut, rotated or diverging log, and all that was left out
populations     [{name, model, size, spikes, clamps, labels: its neurons' names, or None}]. An
                agent's cells come last; they have no ticks, so their spikes are not shown.
projections     [{name, source, target, synapses, shortest_delay, delay (the longest), plastic,
                  eligibility, graded, sign: "excitatory"|"inhibitory"|"mixed"}]
spikes          {tick: PACKED, neuron: PACKED, ranges: [[start, end]]}, in order of time. `neuron`
                counts through all populations in order. Every spike within `ranges` is there.
rates           {tick: PACKED, hz: [PACKED for each population]}: mean rates in bins that start
                at `tick`, over the whole log
voltages        {start, step, traces: [{population, neuron, v: PACKED, scale, offset}]}: sample i
                is v[i] * scale + offset, after tick start + i * step
weights         [{projection, tick: PACKED, mean: PACKED, low: PACKED, high: PACKED,
                  synapses: [{source, target, w: PACKED, trace: PACKED or None}]}]
                for each plastic projection
rewards         {tick: PACKED, value: PACKED}, as the task noted them
dopamine        {tick: PACKED, value: PACKED, projection: PACKED, population: PACKED}: each
                `net.reward` (population -1; projection -1 for all), and each tick's dopamine spikes
actions         {tick: PACKED, population: PACKED, neuron: PACKED}: the decisions; -1 is nobody.
                The neuron of a count is the busiest one.
decisions       those that are explained, in order: [{tick, population, neuron (or None),
                  kind: "first spike"|"count", counts: [int] or None, since: first tick of window,
                  inputs: [{population, driven: how many, neurons: [int], values: [float]}],
                  spikes: [{population, total, neurons: [int], counts: [int], first: [tick]}],
                  weights: [{projection, source, target, weight: that carried the last spike,
                    spikes: that arrived, delay, trace or None,
                    share: of its target's input, or None off the chain to the winner}],
                  sight: facts or None, frame: index in frames or None, reward: value or None,
                  dopamine: the sum of the `net.reward`s that followed, or None}]
                The lists in a decision hold only their strongest members.
timing          [{tick, cycles, overruns, worst_ms}], as the robot noted them
clamps          [{tick, population, count}]: new clamps since the last row
clock           {unit: "s"|"steps", own: false if it is only the network's, tick, t: PACKED}:
                the robot's time, which runs straight between these points
reward          None, or a SERIES: {name, each: what a value is of, count, more_is_better: or None,
                  quarters: [first, last], curve: {t, value: PACKED}, dots: {t, value: PACKED}}
outcomes        [SERIES], from the one that the task is about
routes          [{name, lines: [[x1, y1, x2, y2]], t, x, y, up, heading: PACKED}], in a rover's cm
                or a drone's m. A heading is in degrees anticlockwise from x. NaN is not known.
floor           None, or a simulated rover's {png: base64, size_cm: [x, y]}
frames          [{tick, jpeg: base64, width, height, sight: facts or None}]; width and height are
                the original's, to which a sight's box refers
agent           None, or {observations: [{name, categorical, categories}], choosers, count,
                  outputs: [{motor or None, labels}], steps: the columns of `logs.history`, PACKED,
                  maps: {t: of each stage, held: the readings off its axes, axes: [`policy.Axis`],
                    pairs: [{x, y, choices: PACKED by stage, output, row and column, seen: PACKED,
                      agreement: with the last quarter's real choices, or None}]}}
safety          [{tick, t, event, detail}]
messages        [{tick, t, text}]
episodes        [{tick, t, episode: its number, ...the episode's facts}]
"""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from spikelet_firmware import engines
from spikelet_firmware.learner import ACTIONS, CELLS, CHOOSE
from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.machine import NOBODY, Machine
from spikelet_shared.errors import SpikeletError
from spikelet_shared.learning import TICKS
from spikelet_shared.log import HASH, SNAPSHOT, STEP

from ...logs.clock import Clock
from ...logs.labels import model_title, sign
from ...logs.names import Names, agent_names
from ...logs.stepping import Fired, tick_by_tick
from ...logs.timeline import COUNT, Timeline, read_timeline
from .agent import AgentRecord
from .causes import Causes
from .dopamine import Dopamine
from .notes import from_notes, thumbnail
from .packing import fit, left_out, pack, spread
from .signals import BINS, FINER, STRETCHES, Clamps, Raster, Rates, Voltages, Weights, step_for

# Together these keep a record under 4 MB.
SPIKES = 110_000
VOLTAGES = 270_000
MARKED = 10_000  # actions
DECISIONS, DECISION_BYTES = 1000, 800_000
FRAMES, FRAME_BYTES = 150, 450_000
CLAMP_BYTES = 60_000
ASKED = 10  # a range that was asked for gets this many times the room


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
    timeline = read_timeline(log, engine)
    whole, detail = range(timeline.start, timeline.end), _detail(log, timeline, ticks)
    clock, names = Clock(timeline), agent_names(timeline.table)
    steps = timeline.steps.rows() if timeline.steps else np.zeros(0)
    room = ASKED if ticks else 1
    decisions = [decision for decision in timeline.decisions if decision.tick in detail]
    frames = [frame for frame in timeline.frames if detail.start <= frame.tick <= detail.stop]
    to_explain = {decision.entry: decision for decision in spread(decisions, DECISIONS * room)}
    to_show = {frame.entry: frame for frame in spread(frames, FRAMES * room)}
    explained, shown = {}, {}

    with Playback(str(log)) as playback:
        machine = Machine(playback.table, engines.choose(timeline.engine)[1])
        raster = Raster(timeline.table, detail, SPIKES * room, 1 if ticks else STRETCHES)
        voltages = Voltages(machine, neurons, detail, VOLTAGES * room)
        rates, causes = Rates(timeline.table, whole), Causes(machine, to_explain.values())
        dopamine = Dopamine(machine, timeline.rewards)
        learning, clamps = Weights(machine), Clamps(machine)
        weighed = {*spread(whole, learning.samples), *spread(detail, learning.samples)}
        for reward in spread(
            [r for r in timeline.rewards if r.tick in detail], learning.samples // 4
        ):
            weighed |= {reward.tick - 1, reward.tick}  # so that a weight is seen to step there
        checked = whole[:: step_for(whole, BINS)]

        def on_tick(tick: int, fired: Fired) -> None:
            if fired:
                raster.add(tick, fired)
                rates.add(tick, fired)
                causes.add(tick, fired)
                dopamine.add(tick, fired)
            voltages.add(tick)
            if tick in weighed:
                learning.add(tick)
            if tick in checked:
                clamps.add(tick)

        agent, done = None, 0
        if names and len(steps):
            agent = AgentRecord(machine, names, steps, clock)
        tick_by_tick(machine, on_tick, causes.before)
        for entry, (operation, arguments, _) in enumerate(
            islice(playback.entries, timeline.entries)
        ):
            if agent and operation == STEP and arguments[0] == CHOOSE:
                agent.before_step(done)
                done += 1
            result = playback.apply(machine, operation, arguments)
            if operation == HASH and progress:
                progress(playback.reader.offset)
            elif operation == SNAPSHOT:
                clamps.restart()
            elif entry in to_explain:
                explained[entry] = causes.explain(to_explain[entry], result)
            elif entry in to_show:
                shown[entry] = thumbnail(to_show[entry], arguments, str(log))
        if agent:
            agent.before_step(done)
        learning.add(timeline.end)
        clamps.add(timeline.end)

    remarks = timeline.warnings()
    if detail != whole:
        remarks.append(
            "Spikes, voltages, frames and causes are those of "
            f"ticks {detail.start:,} to {detail.stop - 1:,}."
        )
    shown = dict(fit(list(shown.items()), FRAME_BYTES * room))
    places = {entry: place for place, entry in enumerate(shown)}
    for entry, explanation in explained.items():
        if frame := to_explain[entry].frame:
            explanation["frame"] = places.get(frame.entry)
    record: dict[str, Any] = {
        "name": Path(log).name,
        "engine": timeline.engine,
        "dt_ms": timeline.table.dt_ms,
        "start": timeline.start,
        "end": timeline.end,
        "detail": [detail.start, detail.stop],
        "identical": timeline.diverged_at is None,
        "diverged_at": timeline.diverged_at,
        "truncated": timeline.truncated,
        "remarks": remarks,
        "populations": _populations(timeline, names, rates, clamps),
        "projections": _projections(machine),
        "spikes": raster.result(remarks),
        "rates": rates.result(),
        "voltages": voltages.result(remarks),
        "weights": learning.result(remarks),
        "dopamine": dopamine.result(remarks),
        "actions": _actions(timeline, remarks),
        "decisions": fit(list(explained.values()), DECISION_BYTES * room),
        "clamps": fit(clamps.rows, CLAMP_BYTES),
        "frames": list(shown.values()),
        "agent": agent and agent.result(detail, remarks),
        **from_notes(timeline, clock, remarks),
    }
    remarks += left_out("decisions' causes", len(record["decisions"]), len(decisions), FINER)
    remarks += left_out("frames", len(shown), len(frames), FINER)
    remarks += left_out("rows of clamps", len(record["clamps"]), len(clamps.rows))
    return record


def _detail(log: Path, timeline: Timeline, ticks: tuple[int, int] | None) -> range:
    if ticks is None:
        return range(timeline.start, timeline.end)
    if detail := range(max(ticks[0], timeline.start), min(ticks[1], timeline.end)):
        return detail
    raise SpikeletError(
        f"{log}: it has no ticks from {ticks[0]} to {ticks[1]}; "
        f"choose a range within {timeline.start} to {timeline.end}"
    )


def _populations(
    timeline: Timeline, names: Names | None, rates: Rates, clamps: Clamps
) -> list[dict[str, Any]]:
    rows = [
        {
            "name": population.name,
            "model": model_title(population),
            "size": population.size,
            "spikes": sum(rates.spikes[i]),
            "clamps": sum(row["count"] for row in clamps.rows if row["population"] == i),
            "labels": names.neurons() if names and population.name == ACTIONS else None,
        }
        for i, population in enumerate(timeline.table.populations)
    ]
    if learner := timeline.table.learner:
        cells = {"name": CELLS, "model": "tiles", "size": learner.cells}
        rows.append(cells | {"spikes": None, "clamps": 0, "labels": None})
    return rows


def _projections(machine: Machine) -> list[dict[str, Any]]:
    rows = []
    for projection in machine.named_projections:
        compiled = projection.compiled
        rows.append(
            {
                "name": projection.name,
                "source": machine.named_populations.index(projection.source),
                "target": machine.named_populations.index(projection.target),
                "synapses": projection.size,
                "shortest_delay": min(compiled.delays, default=compiled.delay),
                "delay": compiled.delay,
                "plastic": bool(compiled.bounds),
                "eligibility": projection.eligibility is not None,
                "graded": bool(compiled.graded),
                "sign": sign(projection),
            }
        )
    return rows


def _actions(timeline: Timeline, remarks: list[str]) -> dict[str, Any]:
    if timeline.steps and len(steps := timeline.steps.rows()):
        learner = timeline.table.learner
        # Evenly spread steps could fall in with a rhythm of the actions.
        steps = steps[np.sort(np.random.default_rng(0).permutation(len(steps))[:MARKED])]
        neurons = np.where(steps["levels"] < 0, NOBODY, steps["levels"] + learner.firsts[:-1])
        return {
            "tick": pack((steps["tick"] + TICKS - 1).repeat(neurons.shape[1]), "u4"),
            "population": pack(np.full(neurons.size, learner.actions), "u2"),
            "neuron": pack(neurons, "i4"),
        }
    kept = spread(timeline.decisions, MARKED)
    remarks += left_out("actions", len(kept), len(timeline.decisions))
    if any(decision.kind == COUNT for decision in kept):
        remarks.append(
            "Each count that the task read is shown by its busiest neuron. "
            "The log does not say what the task made of it."
        )
    return {
        "tick": pack([decision.tick for decision in kept], "u4"),
        "population": pack([decision.population for decision in kept], "u2"),
        "neuron": pack([NOBODY if d.neuron is None else d.neuron for d in kept], "i4"),
    }
