"""The network of examples/distal_reward.py, here and in Brian2, with one reward a second.

Brian2 gets the table's own synapses. Its traces too are touched only by spikes and rewards, which
is far quicker than integrating them on each step.
"""

from typing import Any

from spikelet_firmware.runtime import Network

from ..compiler import compile
from ..logs.stepping import ends
from ..spec import Spec
from .cuba_twins import DT_MS, standalone
from .timing import Contender, Lap, timed

CELLS, NEURONS = 800, 1000
NOISE, BOUND, REWARD, SECOND = 6.5, 4, 0.2, 1000
POTENTIATION, DEPRESSION, PAIRING_MS, ELIGIBILITY_MS = 0.1, 0.15, 20, 1000

_HALF_STEP = "v = clip(v + int(v < 30) * 0.5 * ((0.04 * v + 5) * v + 140 - u + I), -90, 30)"
_STEP = f"""I += {NOISE} * (2 * rand() - 1)
            {_HALF_STEP}
            {_HALF_STEP}
            u += a * (0.2 * v - u)
            I = 0"""
_TRACE = f"trace * exp((stamp - t) / ({ELIGIBILITY_MS} * ms))"
_ARRIVAL = f"""I_post += w
               trace = {_TRACE} - {DEPRESSION} * exp((fired_post - t - dt) / ({PAIRING_MS} * ms))
               stamp = t"""
_PAIRING = f"""trace = {_TRACE} + {POTENTIATION} * exp((fired_pre + dt - t) / ({PAIRING_MS} * ms))
               stamp = t"""


def table() -> bytes:
    stdp = {"potentiation": POTENTIATION, "depression": DEPRESSION, "pairing": "nearest"}
    plastic = {"bounds": [0, BOUND], "stdp": stdp | {"eligibility_ms": ELIGIBILITY_MS}}
    spec = Spec(DT_MS, seed=1).population("cells", size=CELLS, model="izhikevich", noise=NOISE)
    spec.population("inhibitory", size=NEURONS - CELLS, model="izhikevich", noise=NOISE, a=0.1, d=2)
    for target in "cells", "inhibitory":
        spec.projection("cells", target, connect={"probability": 0.1}, weight=1, **plastic)
    return compile(
        spec.projection("inhibitory", "cells", connect={"probability": 0.125}, weight=-1)
    )


def ours(net: Network, ticks: int) -> Contender:
    def work() -> None:
        for _ in range(ticks // SECOND):
            net.run(SECOND)
            net.reward(REWARD)

    def lap() -> Lap:
        seconds = timed(work)
        spikes = sum(net.count("cells") + net.count("inhibitory"))
        return Lap.of(seconds, ticks, spikes, NEURONS, DT_MS)

    return lap


def brian2(net: Network, ticks: int) -> Contender:
    return standalone(lambda: _brian2(net), ticks, NEURONS)


def _brian2(net: Network) -> tuple[Any, Any]:
    import brian2 as b

    b.defaultclock.dt = DT_MS * b.ms
    state = "v : 1\nu : 1\nI : 1\nfired : second\na : 1 (constant)\nd : 1 (constant)"
    cells = b.NeuronGroup(NEURONS, state, threshold="v >= 30", reset="v = -65; u += d; fired = t")
    cells.v, cells.u, cells.fired = -65, -13, -1 * b.second
    cells.a = [0.02] * CELLS + [0.1] * (NEURONS - CELLS)
    cells.d = [8] * CELLS + [2] * (NEURONS - CELLS)
    cells.run_regularly(_STEP, when="groups")
    model = "w : 1\ntrace : 1\nstamp : second"
    plastic = b.Synapses(cells, cells, model, on_pre=_ARRIVAL, on_post=_PAIRING)
    plastic.run_regularly(f"w = clip(w + {REWARD} * {_TRACE}, 0, {BOUND})", dt=SECOND * b.ms)
    inhibitory = b.Synapses(cells, cells, on_pre="I_post -= 1")
    for link in net.machine.projections:
        (sources, targets), one = ends(link), link.compiled
        synapses = plastic if one.bounds else inhibitory
        synapses.connect(i=sources + CELLS * one.source, j=targets + CELLS * one.target)
    plastic.w = 1
    counter = b.SpikeMonitor(cells, record=False)
    return b.Network(cells, plastic, inhibitory, counter), counter
