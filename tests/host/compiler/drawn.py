"""Draws whole networks, and judges the mean drive that their tables deliver.

    python -m tests.host.compiler.drawn 5000 [FIRST_SEED]

A neuron's drive is all that its inputs add to v. That is what its v has leaked, spent on spikes or
still holds, so it can be read from a run. The float value follows from its sources' own spikes.
"""

import re
import sys
from collections import Counter
from math import exp, log
from random import Random

import numpy as np

from spikelet import Network, Spec, SpikeletError
from spikelet.compiler import check, quantise
from spikelet.compiler.blueprint import draw_up
from spikelet.models.lif import lif_scale
from spikelet_shared import snn
from spikelet_shared.table import ALPHA, DELTA

TICKS = 2000
TOLERANCE = 0.05
FAINT = 40  # steps in a whole run; a drive of fewer may be two steps out


def draw(seed):
    """Up to three sets of sources drive "n", which may drive "m" by its spikes or its v."""
    rng = Random(seed)

    def between(low, high):
        return exp(rng.uniform(log(low), log(high)))

    def neurons(name, span):
        taus = [between(2, 500) for _ in range(rng.choice((1, 3)))]
        keys = {"tau_ms": taus, "v_threshold": span if rng.random() < 0.7 else None}
        spec.population(name, size=3, model="lif", reset="subtract", **keys)
        return min(taus), keys["v_threshold"]

    def join(source, target, drive, spikes, tau_ms, **keys):
        """The weights are those that give this mean I, from so many spikes a tick."""
        tau = between(1, 100)
        synapse, ticks = rng.choice(
            [("delta", 1), ("delta", 1), ("jump", tau_ms / dt_ms)]
            + [({"exponential_ms": tau}, tau / dt_ms), ({"alpha_ms": tau}, 2.7 * tau / dt_ms)]
        )
        weight = drive / spikes / ticks
        ends = sorted([0, 2 * weight])
        if rng.random() < 0.5:
            keys["bounds"] = sorted([0, weight * between(2, 1000)])
        weight = rng.choice((weight, {"uniform": ends}))
        spec.projection(source, target, weight=weight, synapse=synapse, **keys)

    dt_ms, span = rng.choice((1, 1, 0.5, 0.1)), rng.choice((1, 1, 15, between(0.1, 50)))
    spec = Spec(dt_ms=dt_ms, seed=seed)
    tau_ms, fires = neurons("n", span)
    drive = span * between(0.1, 3) * rng.choice((1, 1, 1, -1))
    for i in range(count := rng.choice((1, 1, 2, 3))):
        size, rate_hz = round(between(1, 5000)), between(5, 200)
        pattern = rng.choice(("poisson", "poisson", "regular"))
        rates = {"uniform": [rate_hz / 2, 1.5 * rate_hz]}
        spec.population(f"in{i}", size=size, model="source", pattern=pattern, rate_hz=rates)
        join(f"in{i}", "n", drive / count, size * rate_hz * dt_ms / 1000, tau_ms)
    if rng.random() < 0.4:
        sent = 3 * (drive / span * dt_ms / tau_ms if fires else drive)
        tau_ms, _ = neurons("m", 1)
        join("n", "m", between(0.1, 3), abs(sent), tau_ms, graded=not fires)
    return spec


def drives(blueprint, spikes, voltages):
    """For each driven neuron: its drive, the float value, and what to measure by, in steps."""
    for cells in blueprint.cells:
        if not cells.incoming:
            continue
        v, leak = voltages[cells.name], cells.values["leak"]
        spent = spikes[cells.name].sum(0) * np.nan_to_num(cells.values["v_threshold"], posinf=0)
        right = np.zeros(cells.size)
        for wires in cells.incoming:
            channel, ages = cells.channels[wires.channel], np.arange(len(v) - 1)
            current = (1 - channel.decay) ** ages * channel.gain
            if channel.kind == ALPHA:
                current *= (ages + 1) * channel.decay
            sent = (voltages if wires.keys.graded else spikes)[wires.origin.name][:-1]
            ticks, sources = sent.nonzero()
            given = sent[ticks, sources] * current.cumsum()[::-1][ticks]
            each = np.bincount(sources, given, wires.origin.size)[wires.rows.sources]
            gain = 1 if channel.kind == DELTA and channel.jumps else leak
            right += wires.totals(cells.size, each * wires.weights) * gain
        drive, scale = v[:-1].sum(0) * leak + v[-1] + spent, lif_scale(cells)
        # A neuron that drew very small weights is judged by the input of its population.
        usual = np.maximum(np.abs(right), np.abs(right / leak).mean() * leak)
        usual = np.abs(right) if any(one.jumps for one in cells.channels) else usual
        yield from zip(drive * scale, right * scale, usual * scale, strict=True)


def error(spec):
    """The worst of any neuron's, or else what the compiler says."""
    try:
        blueprint = draw_up(check(spec))
        net = Network(snn.encode(quantise(blueprint)))
    except SpikeletError as refusal:
        return str(refusal)
    if doubts := blueprint.doubts():
        return doubts[0]
    driven = [cells.name for cells in blueprint.cells if cells.incoming]
    played = net.play(ticks=TICKS, voltages=driven)
    pairs = drives(blueprint, played.spikes, played.voltages)
    return max((abs(got - right) / max(usual, FAINT) for got, right, usual in pairs))


def cure(spec, message):
    """Do as a message says, for a cure that leaves the network as it was if it has one."""
    populations, projections = spec.file.data["populations"], spec.file.data["projections"]
    named = re.match(r"spec: projections\[(\d+)\]", message)
    if found := re.search(r'give "(\w+)" a smaller input_range, such as (\S+)', message):
        populations[found[1]]["input_range"] = float(found[2])
    elif found := re.search(r'bounds of "(\w+)->(\w+)" within ±(\S+)', message):
        (keys,) = (one for one in projections if (one["from"], one["to"]) == found.group(1, 2))
        keys["bounds"] = np.clip(keys["bounds"], -float(found[3]), float(found[3])).tolist()
    elif named and (found := re.search(r"by a factor of (\d+)", message)):
        keys, factor = projections[int(named[1])], int(found[1])
        ends = keys["weight"]["uniform"] if isinstance(keys["weight"], dict) else None
        keys["weight"] = (
            {"uniform": [factor * x for x in ends]} if ends else factor * keys["weight"]
        )
        if "bounds" in keys:
            keys["bounds"] = [factor * x for x in keys["bounds"]]


def verdict(seed):
    spec = draw(seed)
    result = first = error(spec)
    for _ in range(4):  # a network may have several faults
        if isinstance(result, str):
            cure(spec, result)
            result = error(spec)
    good = not isinstance(result, str) and result <= TOLERANCE
    if isinstance(first, str):
        return "named and cured" if good else "named and not cured"
    return "right" if good else "silent miss"


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    verdicts = {seed: verdict(seed) for seed in range(first, first + count)}
    for name, total in Counter(verdicts.values()).items():
        print(f"{total:6} {name}:", *[seed for seed in verdicts if verdicts[seed] == name][:10])
