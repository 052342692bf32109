"""The robot's `Network`, with its arguments checked as the brick has no room or time to.

The calls of a one-tick loop look at their arguments only once these have proved unusual.
"""

import os
import struct
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spikelet_firmware import runtime
from spikelet_firmware.machine import NOBODY
from spikelet_shared import log, snn
from spikelet_shared.errors import SpikeletError

from .arguments import file_name, flag, number, numbers, plain, whole, wrong
from .handles import CheckedPopulation, CheckedProjection
from .ports import NUMBERS, ONE_EACH, ONE_FOR_ALL, TICK_BITS, Port

if TYPE_CHECKING:
    from spikelet_firmware.logs.recorder import Recorder

    from ..spec import Spec

_inject = runtime.Network.inject
_MAX_TICKS = log.MAX_TICKS
_ROUND = "for a time in ms, give round(ms / net.dt_ms)"
_MATRIX = "for several, use weight_matrix, set_weights, or add with a matrix"


def _table(net: Any) -> "tuple[bytes | str, Spec | None]":
    """A table's bytes or its path, compiled first if `net` is a spec; and that spec, if it has a
    NIR graph, which may yet learn from its input whether that is spikes or values."""
    if isinstance(net, bytes | bytearray | memoryview):
        return bytes(net), None
    named = isinstance(net, str | os.PathLike)
    if named and _holds_table(net := file_name(net)):
        return net, None

    # Slow to import, and a table does not need it.
    from ..compiler import compile, is_table, load_spec
    from ..spec import Spec

    if not (named or isinstance(net, Spec) or hasattr(net, "edges")):
        wanted = "a Spec, a NIR graph, a table's bytes, or the name of a file or a built-in network"
        raise wrong("the network", wanted, net)
    if named and is_table(Path(net)):  # a damaged one, which this refuses
        return compile(net), None
    spec = load_spec(net)
    if not spec.graphs:
        return compile(spec), None
    spec = deepcopy(spec)
    spec.suit({})
    return compile(spec), spec


def _holds_table(path: str) -> bool:
    """A pipe can be read only once, so it is taken on trust."""
    if not os.path.isfile(path):
        return os.path.exists(path)
    try:
        with open(path, "rb") as stream:
            return stream.read(len(snn.MAGIC)) == snn.MAGIC
    except OSError:
        return True  # the loader says why it cannot be read


class CheckedNetwork(runtime.Network):
    _handles = CheckedPopulation, CheckedProjection

    def __init__(self, table: Any, seed: int | None = None, engine: str | None = None) -> None:
        if not isinstance(engine, str | None):
            raise wrong("engine", '"native", "vector" or "python"', engine)
        table, self._open_spec = _table(table)
        self._shows_injects = self._open_spec is not None  # to the spec, which is slow
        super().__init__(table, None if seed is None else whole(seed, "seed"), engine)
        self._ports: dict[str, Port | None] = {}  # each is made when it is first needed
        self._port: Port | None = None  # any of them

    def _suit(self, levels: dict[str, Any]) -> bool:
        """Start again from a new table, if these inputs call for one."""
        spec = self._open_spec
        if spec is None:
            return False
        if self.used and self._shows_injects:
            self._shows_injects = any(graph.has_open_input() for graph in spec.graphs)
        if not spec.suit(levels, self.used or self.recorder is not None):
            return False
        from ..compiler import compile

        CheckedNetwork.__init__(self, compile(spec), self._seed, self.engine)
        self._open_spec, self._shows_injects = spec, True
        return True

    def inject(self, population: str, value: Any, neuron: Any = None) -> None:
        """Add a steady input to I, in place of the last one. A source takes spikes per tick.

        `value` is one number for every neuron, one number for `neuron`, a sequence, or a dict of
        some neurons' values.
        """
        if self._shows_injects and isinstance(population, str):
            given = list(value.values()) if isinstance(value, dict) else value
            self._suit({population: numbers(given, f'the input of "{population}"')})
        try:
            port: Any = self._ports[population]
        except (KeyError, TypeError):
            port = self._open_port(population)
        kind, length = type(value), -1
        try:
            if port is None:
                pass
            elif neuron is not None:
                if kind in NUMBERS and type(neuron) is int and 0 <= neuron < port.size:
                    port.values[0] = value
                    length = port.set_inputs(neuron)
            elif kind in NUMBERS:
                port.values[0] = value
                length = port.set_inputs(ONE_FOR_ALL)
            elif kind is list or kind is tuple:
                port.fill(*value)
                length = port.set_inputs(ONE_EACH)
            elif kind is np.ndarray and value.shape == port.shape and value.dtype.kind in "fiub":
                port.array[...] = value
                length = port.set_inputs(ONE_EACH)
        except (struct.error, OverflowError):
            pass
        if length < 0:
            self._inject_unusual(population, value, neuron)
        elif length and (self.recorder is not None or not self.used):
            self.enter(log.INJECT, [port.index, *port.changes[:length]])

    def _inject_unusual(self, population: str, value: Any, neuron: Any) -> None:
        if isinstance(value, dict) and neuron is None:
            value = {whole(i, "neuron"): number(one, "an input") for i, one in value.items()}
            return _inject(self, population, value)
        if (neuron is None or type(neuron) is int) and getattr(value, "ndim", 0) < 2:
            try:
                return _inject(self, population, value, neuron)
            except (TypeError, ValueError, LookupError, OverflowError, SpikeletError):
                pass  # nothing has changed yet
        values = numbers(value, f'the input of "{population}"')
        if neuron is not None:
            neuron = whole(neuron, "neuron", "for several, give a value for each of the population")
        size = self.size(population)
        if values.ndim > 1 and values.size != size:
            cure = "for a row on each tick, use play"
            raise wrong(f'the input of "{population}"', f"one value or {size}", values, cure)
        _inject(self, population, values.ravel() if values.ndim else values.item(), neuron)

    def run(self, ticks: Any) -> None:
        """Advance time by a whole number of ticks."""
        machine = self.machine
        if type(ticks) is not int or not 0 <= ticks <= log.MAX_TICKS:
            return super().run(whole(ticks, "ticks", _ROUND))
        port, clock = self._port, machine.clock
        if port and machine.hook is None and clock % machine.period + ticks < machine.period:
            machine.clock = clock + port.run(clock, ticks)
        else:
            machine.run(ticks)
        if self.recorder is not None or not self.used:
            self.enter(log.RUN, [ticks])

    def first_spike(self, population: str, ticks: Any) -> int | None:
        """Run until a neuron of `population` fires, and return it; None after `ticks` of silence.

        If several fire together, a seeded draw picks one.
        """
        try:
            port: Any = self._ports[population]
        except (KeyError, TypeError):
            port = self._open_port(population)
        machine = self.machine
        clock, period = machine.clock, machine.period
        if not (
            port
            and type(ticks) is int
            and 0 < ticks <= _MAX_TICKS
            and clock % period + ticks < period
            and machine.hook is None
        ):
            return super().first_spike(population, whole(ticks, "ticks", _ROUND))
        done, winner = (port.glance if ticks == 1 else port.watch)(clock, ticks), None
        if done > ticks:
            fired, done = divmod(done, 1 << TICK_BITS)
            winner = machine.break_tie(port.population) if fired == 1 else fired - 2
        machine.clock = clock + done
        if self.recorder is not None or not self.used:
            result = [done, NOBODY if winner is None else winner]
            self.enter(log.FIRST_SPIKE, [port.index, ticks], result)
        return winner

    def _open_port(self, population: str) -> Port | None:
        """None, if the engine has none."""
        index, machine = self.population(population).index, self.machine
        quick = getattr(machine.engine, "vectors", False) and index < len(machine.populations)
        port = Port(machine, index) if quick else None
        self._port = self._ports[population] = port
        return port

    def scale(self, projection: str, factor: Any, source: Any = None, target: Any = None) -> None:
        """Multiply the chosen weights by a factor from 0 to below 8, within their bounds."""
        super().scale(projection, number(factor, "factor", _MATRIX), source, target)

    def correct(self, projection: str, errors: Any, activity: Any) -> None:
        """Add errors[j] * activity[i] to the weight from i to j, within its bounds.

        `activity` is each source neuron's spikes, as `count` gives them. An error is what its
        target should have had more, times a learning rate.
        """
        errors, activity = numbers(errors, "errors"), numbers(activity, "activity")
        super().correct(projection, np.ravel(errors).tolist(), np.ravel(activity).tolist())

    def reward(self, value: Any, projection: str | None = None) -> None:
        """Add value times its eligibility trace to each weight, within its bounds.

        The traces stay as they are. Without `projection`, all that have eligibility take it.
        """
        super().reward(number(value, "the reward"), projection)

    def learn(self, on: bool, projection: str | None = None) -> None:
        """Freeze or free one projection's weights, or all. Nothing changes a frozen weight."""
        super().learn(flag(on, "on", 'as in learn(False, "a->b")'), projection)

    def lesion(self, population: str, silent: bool = True) -> None:
        """Silence a population, or bring it back."""
        super().lesion(population, flag(silent, "silent", "lesion one population at a time"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Store what was learned. A power cut leaves the old file or the new one."""
        super().save(file_name(path))

    def load(self, path: str | os.PathLike[str]) -> None:
        """Take back what `save` stored."""
        super().load(file_name(path))

    def record(
        self, path: str | os.PathLike[str], about: dict[str, Any] | None = None
    ) -> "Recorder":
        """Log everything from here on. Close the result, or use it in a `with` block.

        A kill loses under a second. A full disk ends the log but not the run; closing then raises.
        """
        return super().record(file_name(path), plain({} if about is None else about, "about"))

    def note(self, kind: str, **facts: Any) -> None:
        """Put a remark in the log, if there is one. The network never sees it."""
        if self.recorder:
            if not isinstance(kind, str):
                raise wrong("a note's kind", "text", kind, 'as in note("reward", value=1)')
            super().note(kind, **plain(facts, "the note"))

    def _find(self, kind: str, name: Any, parts: list[Any]) -> int:
        if not isinstance(name, str):
            known = ", ".join(part.name for part in parts) or "none"
            raise wrong(f"a {kind}", "one name", name, f"this network has: {known}")
        return super()._find(kind, name, parts)

    def _synapses(self, name: str, source: Any, target: Any) -> list[int]:
        index = self.projection(name).index
        source = -1 if source is None else whole(source, "a source neuron's index", _MATRIX)
        target = -1 if target is None else whole(target, "a target neuron's index", _MATRIX)
        return [index, source, target]
