"""The simplified Hodgkin-Huxley neuron of Wang, Zeng and Xu (2016): Figs. 2, 6 and 9 A and B."""

from collections.abc import Iterator
from functools import partial
from time import process_time
from typing import Any

import numpy as np

from spikelet_firmware.runtime import Network

from ...compiler import compile
from ...reference import Reference
from ...spec import Spec
from ...spec.values import Floats
from ..evidence import CONTROL, INTERVAL, Claim, exceeds, judge, tuned, with_interval
from ..study import Study

CURRENTS = np.arange(0, 60.1, 0.5)  # J, in uA/cm^2
NEURONS = 40
SYNAPSE_MS = 20
SINE_MS = 1000
SETTLE_MS = 100
AS_COSTLY, AS_EXACT = 2, 1.25  # times LIF's cost and error, which still count as alike


def reproduce(study: Study) -> Iterator[Claim]:
    full_hz = rates(Reference(cells("hh-full")), 100 if study.quick else 1000)
    yield from rate_curve(study, full_hz)
    yield from cost_and_tracking(study, full_hz)


def cells(model: str, **keys: Any) -> Spec:
    """A neuron for each of CURRENTS."""
    keys = {"size": len(CURRENTS), "bias": CURRENTS.tolist()} | keys
    return Spec().population("cells", model=model, **keys)


def rates(net: Network | Reference, ms: int = 1000) -> Floats:
    net.run(SETTLE_MS // 2)
    net.count("cells")
    net.run(ms)
    return np.array(net.count("cells")) * 1000 / ms


def onset(hz: Floats) -> float:
    return float(CURRENTS[np.argmax(hz > 0)])


def rate_curve(study: Study, full_hz: Floats) -> Iterator[Claim]:
    integer, exact = rates(Network(compile(cells("hh")))), rates(Reference(cells("hh")))
    with study.figure("fig2", "Fig. 2: firing rate against current") as axes:
        axes.plot(CURRENTS, exact, label="simplified, float")
        axes.plot(CURRENTS, integer, ".", markersize=3, label="simplified, integer")
        axes.plot(CURRENTS, full_hz, label="full")
        axes.set(xlabel="J (µA/cm²)", ylabel="Hz")
    falls, gap = int((np.diff(integer) < 0).sum()), np.abs(integer - exact).mean()
    yield judge(
        "The integer neuron's rate rises with its current, as in floats",
        "Fig. 2",
        f"{falls} falls from J = 0 to 60; {gap:.2f} Hz from floats on average",
        falls == 0 and gap <= 1,
        tuned("resetting the gates"),
    )
    for name, hz in ("full", full_hz), ("simplified", integer):
        claim = f"The {name} neuron starts to fire steadily near J = 7"
        measured = f"silent at {onset(hz) - CURRENTS[1]:g}, firing at {onset(hz):g}"
        yield judge(claim, "6 to 7.5", measured, 6 <= onset(hz) <= 7.5, CONTROL)


def sine() -> Floats:
    return np.sin(2 * np.pi * np.arange(SINE_MS + SETTLE_MS) / SINE_MS)


def smoothed(signal: Floats) -> Floats:
    """What an exponential synapse makes of a signal."""
    kept = np.exp(-1 / SYNAPSE_MS)
    return np.convolve(signal, (1 - kept) * kept ** np.arange(len(signal)))[: len(signal)]


def track(seed: int, model: str = "hh", **keys: float) -> Floats:
    """The sine, as decoded from an ensemble in the integer runtime."""
    spec = Spec(seed=seed).ensemble("cells", size=NEURONS, model=model, **keys)
    spec.population("out", size=1, model="lif", tau_ms=0)
    net = Network(compile(spec.connection("cells", "out", synapse_ms=SYNAPSE_MS)))
    decoded = []
    for x in sine().tolist():
        net.inject("cells.in", x)
        net.run(1)
        decoded += net.voltages("out")
    return np.array(decoded)


def track_full(full_hz: Floats) -> Floats:
    """The same for full neurons, which the compiler makes no ensembles of (Eqs. 3 to 5)."""
    signs, intercepts = np.resize([1, -1], NEURONS), np.linspace(-1, 0.9, NEURONS)

    def currents(x: Any) -> Any:
        return onset(full_hz) + 30 * np.maximum(signs * x - intercepts, -0.2)

    points = np.linspace(-1, 1, 200)
    hz = np.interp(currents(points[:, None]), CURRENTS, full_hz)
    noise = len(points) * (0.1 * hz.max()) ** 2 * np.eye(NEURONS)
    decoders = np.linalg.solve(hz.T @ hz + noise, hz.T @ points)
    net, decoded = Reference(cells("hh-full", size=NEURONS, bias=0)), []
    for x in sine():
        net.inject("cells", currents(x))
        net.run(1)
        decoded.append(1000 * decoders @ net.count("cells"))
    return smoothed(np.array(decoded))


def error(decoded: Floats) -> float:
    """The root mean square, over one period."""
    return float(np.sqrt(np.mean((decoded - smoothed(sine()))[SETTLE_MS:] ** 2)))


def tracking_error(seed: int, **keys: Any) -> float:
    return error(track(seed, **keys))


def update_ns(net: Network | Reference, ticks: int) -> float:
    """CPU time for one neuron and one tick: the least of three tries."""
    tries = []
    for _ in range(3):
        start = process_time()
        net.run(ticks)
        tries.append(process_time() - start)
    return 1e9 * min(tries) / ticks / len(net.count("cells"))


def cost_and_tracking(study: Study, full_hz: Floats) -> Iterator[Claim]:
    many = {"size": 1000, "bias": {"uniform": [10, 30]}}
    lif, hh = cells("lif", tau_ms=20, v_threshold=5, **many), cells("hh", **many)
    net = Network(compile(lif))
    costs = {
        f"LIF\n{net.engine}": update_ns(net, 200),
        f"simplified\n{net.engine}": update_ns(Network(compile(hh)), 200),
        "LIF\nfloat": update_ns(Reference(lif), 100),
        "simplified\nfloat": update_ns(Reference(hh), 100),
        "full\nfloat": update_ns(Reference(cells("hh-full", **many)), 2),
    }
    traces = {"LIF": track(study.first_seed, "lif"), "simplified": track(study.first_seed)}
    if not study.quick:
        traces["full"] = track_full(full_hz)
    with study.figure("fig6", "Fig. 6: cost, and 40 neurons tracking a sine", 1, 2) as (a, b):
        a.bar(list(costs), list(costs.values()), log=True)
        a.set(ylabel="ns for a neuron and 1 ms")
        a.tick_params(axis="x", labelsize="small")
        for name, trace in traces.items():
            b.plot(trace, linewidth=0.8, label=f"{name}: error {error(trace):.3f}")
        b.plot(smoothed(sine()), "k--", linewidth=0.8, label="ideal")
        b.set(xlabel="ms", ylabel="decoded value")
    lif_ns, hh_ns, _, float_ns, full_ns = costs.values()
    yield judge(
        "The simplified neuron costs far less than the full one",
        "Fig. 6 A",
        f"the full one costs {full_ns / float_ns:.0f} x as much, in floats",
        full_ns >= 10 * float_ns,
        CONTROL,
    )
    yield judge(
        f"It costs about as much as LIF: at most {AS_COSTLY} x",
        "Fig. 6 A",
        f"{hh_ns / lif_ns:.1f} x in the {net.engine} engine",
        hh_ns <= AS_COSTLY * lif_ns,
        CONTROL,
    )
    ours, theirs = (
        study.over(f"tracking, {model}", partial(tracking_error, model=model), study.seeds(10))
        for model in ("hh", "lif")
    )
    yield judge(
        f"Forty of them track as well as forty LIF neurons: within {AS_EXACT} x the error",
        "Fig. 6 B",
        f"RMS error {with_interval(ours, 4)} against {with_interval(theirs, 4)}",
        exceeds(AS_EXACT * np.array(theirs) - ours),
        INTERVAL,
    )
