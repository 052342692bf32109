"""A NIR graph, read with care and with its subgraphs flattened."""

import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import nir
import numpy as np

from spikelet_shared import files, limits
from spikelet_shared.errors import SpikeletError

from ..values import Floats

UNPACK = Path(__file__).with_name("unpack.py")
TIMEOUT_S = 20
MATRICES, CONVOLUTIONS = ("Linear", "Affine"), ("Conv1d", "Conv2d")
POOLS = ("SumPool2d", "AvgPool2d")
LINEAR = ("Input", "Output", *MATRICES, *CONVOLUTIONS, *POOLS, "Scale", "Delay", "Flatten")
NEURONS = ("I", "IF", "LI", "LIF", "CubaLI", "CubaLIF", "Threshold")
BETA_CURE = "; snnTorch writes this for an alpha or beta of 1 or more, so clamp those to 0.999"


class Graph:
    """Nodes by name, as in "subgraph.node", and the nodes that feed each."""

    def __init__(self, graph: Any, source: str = "NIR graph") -> None:
        if not isinstance(graph, nir.NIRGraph):
            raise SpikeletError(f"{source}: needs a NIRGraph, not a {type(graph).__name__}")
        self.source = source
        self.metadata: dict[str, Any] = graph.metadata if isinstance(graph.metadata, dict) else {}
        self.nodes: dict[str, Any] = {}
        self.feeders: dict[str, list[str]] = {}
        self.inputs, self.outputs = sorted(graph.inputs), sorted(graph.outputs)
        self._flatten(graph, "")
        layers = [n for n in self.nodes if self.kind(n) in NEURONS] + self.inputs + self.outputs
        if len(layers) > limits.POPULATIONS:
            raise SpikeletError(f"{source}: more than the limit of {limits.POPULATIONS:,} layers")

    def kind(self, name: str) -> str:
        return type(self.nodes[name]).__name__

    def error(self, name: str, problem: str) -> SpikeletError:
        return SpikeletError(f'{self.source}: node "{name}": {problem}')

    def array(self, name: str, key: str) -> Floats:
        """One of a node's fields, or an entry in its metadata."""
        node = self.nodes[name]
        values = np.asarray(getattr(node, key) if hasattr(node, key) else node.metadata[key])
        most = limits.SYNAPSES if key == "weight" else limits.POPULATION_SIZE
        if values.size > most:
            raise self.error(name, f"{key} has {values.size:,} values; the limit is {most:,}")
        if values.dtype.kind not in "fiub" or not values.size or not np.isfinite(values).all():
            cure = BETA_CURE if key.startswith("tau") or key == "r" else ""
            raise self.error(name, f"{key} must hold finite numbers{cure}")
        return values.astype(np.float64)

    def _flatten(self, graph: Any, prefix: str) -> None:
        for key, node in sorted(graph.nodes.items()):
            name = prefix + key
            if isinstance(node, nir.NIRGraph):
                self._flatten(node, name + ".")
                continue
            _check_kind(self.source, name, type(node).__name__)
            if name in self.nodes:
                raise self.error(name, "a node in a subgraph has this name too; rename one")
            self.nodes[name], self.feeders[name] = node, []
        for start, end in sorted(map(tuple, graph.edges)):
            feeder = self._port(graph, prefix, start, "outputs")
            self.feeders[self._port(graph, prefix, end, "inputs")].append(feeder)

    def _port(self, graph: Any, prefix: str, key: str, side: str) -> str:
        """The node at one end of an edge. A subgraph stands for its only Input or Output."""
        name, node = prefix + key, graph.nodes.get(key)
        if isinstance(node, nir.NIRGraph):
            ports = list(getattr(node, side))
            if len(ports) != 1:
                problem = f'has {len(ports)} {side}, so an edge must name one, as "{key}.NODE"'
                raise self.error(name, problem)
            return f"{name}.{ports[0]}"
        if name not in self.nodes:
            raise self.error(name, "an edge names it, but there is no such node")
        return name


def read(path: Path) -> Graph:
    """Only arrays and strings are read, and only from this file."""
    data = files.read(str(path))
    command = [sys.executable, "-P", str(UNPACK), str(limits.BINARY_BYTES)]
    try:
        child = subprocess.run(command, input=data, capture_output=True, timeout=TIMEOUT_S)
        if child.returncode:
            raise ValueError(child.stderr.decode(errors="replace") or "HDF5 crashed on it")
        fields = pickle.loads(child.stdout)  # which our own script pickled; the file holds none
        return Graph(_node(fields["node"], str(path), ""), str(path))
    except SpikeletError:
        raise
    except subprocess.TimeoutExpired:
        cause = f"HDF5 could not read it in {TIMEOUT_S} s"
    except KeyError as error:
        cause = f"{error} is missing"
    except Exception as error:  # nir raises all kinds, AssertionError among them
        cause = " ".join(str(error).split()) or type(error).__name__
    raise SpikeletError(f"{path}: not a NIR file, or a damaged one ({cause}); export it again")


def _node(fields: dict[str, Any], source: str, name: str) -> Any:
    """As `nir.read`, but without its check of shapes, which Rockpool's files fail."""
    if fields["type"] != "NIRGraph":
        _check_kind(source, name or "node", fields["type"])
        return nir.dict2NIRNode(fields)
    prefix = name and name + "."
    nodes = {key: _node(one, source, prefix + key) for key, one in fields["nodes"].items()}
    edges = [(start.decode(), end.decode()) for start, end in fields["edges"]]
    return nir.NIRGraph(nodes, edges, fields.get("metadata", {}), type_check=False)


def _check_kind(source: str, name: str, kind: str) -> None:
    if kind not in LINEAR + NEURONS:
        known = ", ".join(LINEAR + NEURONS)
        raise SpikeletError(f'{source}: node "{name}": {kind} is not supported; these are: {known}')
