"""What Norse, Sinabs and snnTorch mean by the numbers that they export, and how to tell which wrote
a file. Each `plain` turns a node's fields into those whose Euler step of `dt` is the trainer's."""

from math import isclose, prod
from typing import Any, ClassVar

import numpy as np

from ..portable import decay
from ..values import Floats
from .graph import NEURONS, Graph
from .shapes import Shapes

Fields = dict[str, Floats]
TAUS = {"LI": ("tau",), "LIF": ("tau",)} | dict.fromkeys(
    ("CubaLI", "CubaLIF"), ("tau_mem", "tau_syn")
)


class Trainer:
    """NIR as it is defined."""

    DT_MS: ClassVar[float | None] = None  # its usual step
    RESET: ClassVar[str] = "to-value"

    def __init__(self, graph: Graph, dt_ms: float) -> None:
        self.graph, self.dt = graph, dt_ms / 1000

    def plain(self, name: str) -> Fields:
        return {}


class SnnTorch(Trainer):
    """It adds its whole input to v on each step, and writes times as if that step were 0.1 ms."""

    DT_MS, RESET = 0.1, "snntorch"

    def plain(self, name: str) -> Fields:
        stretch = self.dt * 1000 / self.DT_MS
        return {key: tau * stretch for key, tau in _taus(self.graph, name).items()}

    @staticmethod
    def wrote(graph: Graph, dt_ms: float) -> bool:
        """Its r is tau / dt."""
        pairs = [
            (graph.array(name, TAUS[kind][0]).sum() * 1000, graph.array(name, "r").sum() * dt_ms)
            for name in graph.nodes
            if (kind := graph.kind(name)) in ("LIF", "CubaLIF")
        ]
        return bool(pairs) and all(isclose(*pair, rel_tol=1e-5) for pair in pairs)


class Norse(Trainer):
    """An input goes whole into a CubaLIF's I, or an IF's v, though the file gives no such gain.
    Version 1.1 writes each tau times its step, which shows as a tau that is less than the step."""

    DT_MS = 1.0

    def __init__(self, graph: Graph, dt_ms: float) -> None:
        super().__init__(graph, dt_ms)
        self.second = self.dt if _shortest_tau(graph) < 0.999 * self.dt else 1.0

    def plain(self, name: str) -> Fields:
        fields = {key: tau / self.second for key, tau in _taus(self.graph, name).items()}
        if "tau_syn" in fields:
            fields["w_in"] = fields["tau_syn"] / self.dt
        return fields or _whole_input(self.graph, name, self.dt)


class Sinabs(Trainer):
    """Its times are in steps, and it decays exactly. A LIF layer scales its input by what it loses
    in a step, and the others take theirs whole. It fires at its threshold, and not only above."""

    DT_MS, RESET = 1.0, "subtract"

    def plain(self, name: str) -> Fields:
        graph = self.graph
        if graph.kind(name) not in ("LI", "LIF"):
            return _whole_input(graph, name, self.dt)
        if (tau := graph.array(name, "tau")).min() <= 0:
            return {}  # which is refused
        lost = decay(1.0, tau)
        return {"tau": self.dt / lost} | ({"r": 1 / lost} if graph.kind(name) == "LI" else {})

    @staticmethod
    def may_have_written(graph: Graph) -> bool:
        """It exports no synaptic currents, and repeats an IF layer's threshold for each neuron."""
        layers = [name for name in graph.nodes if graph.kind(name) in NEURONS]
        if not _has_no_gains(graph) or {*map(graph.kind, layers)} - {"IF", "LI", "LIF"}:
            return False
        levels = [graph.array(name, "v_threshold") for name in layers if graph.kind(name) == "IF"]
        spread = any(one.size > 1 for one in levels) and not any(map(np.ptp, levels))
        return _shortest_tau(graph) >= 0.5 and (spread or not levels)


TRAINERS: dict[str, type[Trainer]] = {
    "nir": Trainer,
    "norse": Norse,
    "sinabs": Sinabs,
    "snntorch": SnnTorch,
}


def recognise(graph: Graph, dt_ms: Any) -> tuple[str | None, bool]:
    """The trainer of a file that NIR's own meaning would refuse, and whether that is sure."""
    shapes = Shapes(graph)
    if dt_ms in (None, Norse.DT_MS) and _has_no_gains(graph) and _shortest_tau(graph) < 0.999e-4:
        return "Norse", all(len(shapes.written(name)) > 1 for name in graph.inputs)  # for a batch
    if Sinabs.may_have_written(graph):
        if any(prod(shapes.written(name)) > shapes.size(name) for name in graph.inputs):
            return "Sinabs", True  # which keeps an axis for time
        if dt_ms is None and "IF" in map(graph.kind, graph.nodes):
            return "Sinabs", False
    return None, False


def suspects(graph: Graph, dt_ms: float, resets_named: bool) -> list[str]:
    """The trainers that may have written a file, and that would not run it as NIR does."""
    if "dt_ms" in graph.metadata or not _has_no_gains(graph):
        return []
    kinds = set(map(graph.kind, graph.nodes))
    norse = "CubaLIF" in kinds or ("IF" in kinds and dt_ms != 1000)
    sinabs = norse or not resets_named or _shortest_tau(graph) < np.inf
    return ["Sinabs"] * (sinabs and Sinabs.may_have_written(graph)) + ["Norse"] * norse


def _taus(graph: Graph, name: str) -> Fields:
    return {key: graph.array(name, key) for key in TAUS.get(graph.kind(name), ())}


def _shortest_tau(graph: Graph) -> float:
    taus = (float(tau.min()) for name in graph.nodes for tau in _taus(graph, name).values())
    return min((tau for tau in taus if tau > 0), default=np.inf)


def _has_no_gains(graph: Graph) -> bool:
    nodes = graph.nodes.items()
    gains = [
        graph.array(n, key) for n, node in nodes for key in ("r", "w_in") if hasattr(node, key)
    ]
    return bool(gains) and all((one == 1).all() for one in gains)


def _whole_input(graph: Graph, name: str, dt: float) -> Fields:
    return {"r": graph.array(name, "r") / dt} if graph.kind(name) in ("I", "IF") else {}
