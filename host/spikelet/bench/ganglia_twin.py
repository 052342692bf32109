"""The nuclei of networks/hh-ganglia.toml with LIF neurons, in Spikelet and in Nengo.

Nengo is handed Q and stops at GPi's output. Spikelet also passes Q on, and runs the thalamus.
"""

import tomllib
from functools import partial
from typing import Any

import numpy as np

from spikelet_firmware.runtime import Network

from ..compiler import compile
from ..papers.hh_ganglia import ganglia_of
from ..spec.expressions import evaluate
from ..spec.files import find
from .timing import Contender, Lap, timed

NUCLEI = ["strd1", "strd2", "stn", "gpe", "gpi"]
LAG = 0.1  # of each action's Q behind the one before
SETTLE_TICKS, COUNTED_TICKS = 1000, 300  # the striatum's collaterals are slow


def choosing(engine: str) -> Network:
    """The network, with a steady choice before it."""
    net = Network(compile(ganglia_of("lif")), engine=engine)
    net.inject("drive", [-LAG * action for action in range(net.size("q"))])
    net.run(SETTLE_TICKS)
    for name in NUCLEI:
        net.count(name)
    return net


def _model(net: Network) -> tuple[Any, list[Any]]:
    """A Nengo network, and its ensembles."""
    import nengo

    written = tomllib.loads(find("hh-ganglia").read_text())
    parameters, actions = written["parameters"], net.size("q")
    size, nuclei = parameters["neurons"], {}
    with nengo.Network(seed=written["seed"]) as model:
        for name, keys in written["ensembles"].items():
            low, high = keys["intercepts"]
            nuclei[name] = nengo.networks.EnsembleArray(
                size,
                actions,
                radius=keys["radius"],
                encoders=np.ones((size, 1)),
                intercepts=np.linspace(low, high, size, endpoint=False),
                max_rates=nengo.dists.Uniform(
                    *(evaluate(str(hz), parameters) for hz in keys["max_rates_hz"])
                ),
            )
        drive = nengo.Node(size_in=actions)
        values = nengo.Node(parameters["tonic"] - LAG * np.arange(actions))
        nengo.Connection(values, drive, synapse=None)
        inputs = {"drive": drive, "output": nengo.Node(size_in=actions)}
        inputs |= {name: nucleus.input for name, nucleus in nuclei.items()}
        for keys in written["projections"]:
            if keys["from"] == "drive":
                target = inputs[keys["to"].removesuffix(".in")]
                nengo.Connection(drive, target, transform=keys["weight"], synapse=None)
        outputs = {}
        for keys in written["connections"]:
            source, transform = keys["from"], keys["transform"]
            if source not in outputs:
                function = partial(lambda text, x: evaluate(text, {"x": x}), keys["function"])
                outputs[source] = nuclei[source].add_output("passed_on", function)
            if isinstance(transform, dict):
                transform = np.full((actions, actions), evaluate(str(transform["sum"]), parameters))
            target, synapse = inputs[keys["to"]], parameters[keys["synapse_ms"]] / 1000
            nengo.Connection(outputs[source], target, transform=transform, synapse=synapse)
    return model, model.all_ensembles


def nengo(net: Network, ticks: int) -> Contender:
    """The timed steps have no probe; spikes are counted in further steps."""
    import nengo

    nengo.rc["decoder_cache"]["enabled"] = "False"
    model, ensembles = _model(net)
    simulator = nengo.Simulator(model, net.dt_ms / 1000, progress_bar=False)
    simulator.run_steps(SETTLE_TICKS)
    outputs = [simulator.signals[simulator.model.sig[one.neurons]["out"]] for one in ensembles]

    def lap() -> Lap:
        seconds = timed(lambda: simulator.run_steps(ticks))
        rates_hz = []
        for _ in range(COUNTED_TICKS):
            simulator.step()
            rates_hz.append(np.concatenate(outputs).mean())  # a spike's height is 1 / dt
        return Lap(1e6 * seconds / ticks, float(np.mean(rates_hz)))

    return lap
