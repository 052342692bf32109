"""A running network, in names and physical units.

These methods, and the handles that they give out, are the only way into a network. The recorder
sees each call, so any task can be replayed bit for bit. Those of a control loop use few built-ins,
lists or truth tests of objects, each of which costs MicroPython a search.
"""

import sys
from math import frexp

from spikelet_shared import files, log
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import COUNT_MAX, FINE_BITS

from . import engines
from .handles import PopulationHandle, ProjectionHandle
from .inputs import (
    each_input,
    from_sequence,
    has_length,
    in_parts,
    one_input,
    some_inputs,
    to_steps,
)
from .machine import NOBODY, Machine, hash_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .logs.recorder import Recorder


class Network:
    """A table, loaded and ready to run.

    `table` is a table's bytes or its path. `seed` seeds noise and tie-breaks, in place of the
    spec's seed. `engine` is "native", "vector" or "python"; the default is the fastest that works.
    Time is counted in ticks of `dt_ms`.
    """

    _handles = PopulationHandle, ProjectionHandle

    def __init__(
        self, table: "bytes | str", seed: "int | None" = None, engine: "str | None" = None
    ) -> None:
        from spikelet_shared import snn  # here, so that a board can free it afterwards

        self.table_bytes = table if isinstance(table, bytes) else files.read(str(table))
        source = "table" if isinstance(table, bytes) else str(table)
        decoded = snn.decode(self.table_bytes, source)
        if decoded.has_earlier_agent():
            from .learner.upgrade import upgraded

            self.table_bytes = upgraded(decoded)
            decoded = snn.decode(self.table_bytes, source)
        engine, engine_class = engines.choose(engine, decoded)
        self.dt_ms = decoded.dt_ms
        self.machine = Machine(decoded, engine_class)
        self.engine = getattr(self.machine.engine, "name", engine)  # type: str
        self.recorder = None  # type: Recorder | None
        self._populations = {}  # type: dict[str, PopulationHandle]
        self._projections = {}  # type: dict[str, ProjectionHandle]
        self._seed = decoded.seed if seed is None else seed
        self.used = False  # until then, a log can start from the seed, and needs no snapshot
        if seed is not None:
            self.machine.seed(seed)

    @property
    def ticks(self) -> int:
        """Ticks run so far."""
        return self.machine.ticks

    def population(self, name: str) -> PopulationHandle:
        """A handle, for a control loop that cannot afford names and floats in every cycle."""
        try:
            return self._populations[name]
        except (KeyError, TypeError):
            pass
        index = self._find("population", name, self.machine.named_populations)
        return self._populations.setdefault(name, self._handles[0](self, index))

    def projection(self, name: str) -> ProjectionHandle:
        """A handle, as `population` gives."""
        try:
            return self._projections[name]
        except (KeyError, TypeError):
            pass
        index = self._find("projection", name, self.machine.named_projections)
        return self._projections.setdefault(name, self._handles[1](self, index))

    def _find(self, kind: str, name: str, parts: "list[Any]") -> int:
        names = [part.name for part in parts]
        if name not in names:
            known = ", ".join(sorted(names)) or "none"
            raise SpikeletError('no {} "{}"; this network has: {}'.format(kind, name, known))
        return names.index(name)

    def size(self, population: str) -> int:
        return self.population(population).state.size

    def inject(self, population: str, value: "Any", neuron: "int | None" = None) -> None:
        """Add a steady input to I, in place of the last one. A source takes spikes per tick.

        `value` is one number for every neuron, one number for `neuron`, a sequence, or a dict of
        some neurons' values.
        """
        handle = self.population(population)
        state, kind = handle.state, type(value)
        if kind is dict and neuron is None:
            changes = some_inputs(state, value)
        elif kind is list or (kind is not int and kind is not float and has_length(value)):
            if neuron is not None or len(value) != state.size:
                message = 'population "{}" takes one value or {}, not {}'
                raise SpikeletError(message.format(population, state.size, len(value)))
            changes = each_input(state, value) if kind is list else from_sequence(state, value)
        else:
            changes = one_input(state, value, neuron)
        if changes:
            handle.inject_steps(changes)

    def run(self, ticks: int) -> None:
        while ticks > log.MAX_TICKS:
            self.apply(log.RUN, [log.MAX_TICKS])
            ticks -= log.MAX_TICKS
        self.machine.run(ticks)
        if self.recorder is not None or not self.used:
            self.enter(log.RUN, [ticks])

    def first_spike(self, population: str, ticks: int) -> "int | None":
        """Run until a neuron of `population` fires, and return it; None after `ticks` of silence.

        If several fire together, a seeded draw picks one.
        """
        handle = self.population(population)
        while True:
            done, winner = handle.wait(ticks if ticks < log.MAX_TICKS else log.MAX_TICKS)
            ticks -= done
            if winner != NOBODY:
                return winner
            if not ticks:
                return None

    def step(self, call: bytes) -> int:
        """For `Agent`: one call of the network's learner."""
        choice = self.machine.step(call)
        if self.recorder is not None or not self.used:
            self.enter(log.STEP, call, choice)
        return choice

    def count(self, population: str) -> "list[int]":
        """Each neuron's spikes since the last count, up to 65,535."""
        return self.apply(log.COUNT, [self.population(population).index])

    def voltages(self, population: str) -> "list[float]":
        handle = self.population(population)
        steps, units = self.apply(log.VOLTAGES, [handle.index]), handle.state.compiled
        return [step / units.voltage_scale + units.voltage_offset for step in steps]

    def weights(
        self, projection: str, source: "int | None" = None, target: "int | None" = None
    ) -> "list[float]":
        """The weights from one source neuron, to one target neuron, or all; by source first."""
        chosen = self._synapses(projection, source, target)
        state = self.machine.named_projections[chosen[0]]
        scale = state.compiled.weight_scale * state.fineness
        weights = [step / scale for step in self.apply(log.WEIGHTS, chosen)]
        shares = state.leak_shares()
        if shares is not None:
            for n, s in enumerate(state.select(chosen[1], chosen[2])):
                weights[n] /= shares[state.targets.view[s]]
        return weights

    def scale(
        self,
        projection: str,
        factor: float,
        source: "int | None" = None,
        target: "int | None" = None,
    ) -> None:
        """Multiply the chosen weights by a factor from 0 to below 8, within their bounds."""
        _, source, target = self._synapses(projection, source, target)
        handle = self._projections[projection]
        handle.scale_by(handle.factor(factor), source, target)

    def add(
        self,
        projection: str,
        amount: float,
        source: "int | None" = None,
        target: "int | None" = None,
    ) -> None:
        """Add to the chosen weights, within their bounds."""
        chosen = self._synapses(projection, source, target)
        table = self.machine.table
        steps = in_parts(
            amount,
            self.projection(projection).state.compiled.weight_scale,
            1 << FINE_BITS,
            table.version,
        )
        self.apply(log.ADD, chosen + list(steps))

    def reward(self, value: float, projection: "str | None" = None) -> None:
        """Add value times its eligibility trace to each weight, within its bounds.

        The traces stay as they are. Without `projection`, all that have eligibility take it.
        """
        value = float(value)
        if value - value != 0:
            raise SpikeletError("a reward is {}, not a finite number".format(value))
        fraction, exponent = frexp(value)
        index = NOBODY if projection is None else self.projection(projection).index
        amount = to_steps(fraction, 1 << 15)
        self.machine.reward(index, amount, exponent - 15)
        self.enter(log.REWARD, [index, amount, exponent - 15])

    def correct(self, projection: str, errors: "Any", activity: "Any") -> None:
        """Add errors[j] * activity[i] to the weight from i to j, within its bounds.

        `activity` is each source neuron's spikes, as `count` gives them. An error is what its
        target should have had more, times a learning rate.
        """
        index = self.projection(projection).index
        state = self.machine.named_projections[index]
        if len(errors) != state.target.size or len(activity) != state.source.size:
            message = 'projection "{}" takes {} errors and {} activities, not {} and {}'
            sizes = state.target.size, state.source.size, len(errors), len(activity)
            raise SpikeletError(message.format(projection, *sizes))
        arguments = [index] + [to_steps(error, state.error_scale) for error in errors]
        for i, spikes in enumerate(activity):
            if spikes:
                if not 0 < spikes <= COUNT_MAX or spikes % 1:
                    raise SpikeletError("an activity is {}, not a count of spikes".format(spikes))
                arguments += [i, int(spikes)]
        self.apply(log.CORRECT, arguments)

    def learn(self, on: bool, projection: "str | None" = None) -> None:
        """Freeze or free one projection's weights, or all. Nothing changes a frozen weight."""
        plastic = [one.name for one in self.machine.named_projections if one.compiled.bounds]
        for name in plastic if projection is None else [projection]:
            self.apply(log.LEARN, [self.projection(name).index, int(on)])

    def learns(self, projection: str) -> bool:
        """Whether a projection is plastic, and not frozen."""
        state = self.projection(projection).state
        return bool(state.compiled.bounds and state.learning.view[0])

    def lesion(self, population: str, silent: bool = True) -> None:
        """Silence a population, or bring it back."""
        self.apply(log.LESION, [self.population(population).index, int(silent)])

    def rest(self) -> None:
        """Put neurons back as they started, and drop spikes under way. Weights and inputs stay."""
        self.machine.rest()
        if self.recorder is not None or not self.used:
            self.enter(log.REST, ())

    def save(self, path: str) -> None:
        """Store what was learned. A power cut leaves the old file or the new one."""
        files.replace(str(path), self.machine.save())

    def load(self, path: str) -> None:
        """Take back what `save` stored."""
        data = files.read(str(path))
        if self.machine.learner and data[4:5] < b"\x03":
            from .learner.earlier import carried_over

            data = carried_over(data, self.machine.table, str(path))
        self.machine.load(data, str(path))
        self.enter(log.LOAD, data)

    def state_hash(self) -> str:
        return hash_text(self.machine.hash())

    def clamps(self) -> "dict[str, int]":
        """How often a value went out of range and was cut, for each population where one did."""
        return {p.name: p.clamps.view[0] for p in self.machine.populations if p.clamps.view[0]}

    def record(self, path: str, about: "dict[str, Any] | None" = None) -> "Recorder":
        """Log everything from here on. Close the result, or use it in a `with` block.

        A kill loses under a second. A full disk ends the log but not the run; closing then raises.
        """
        return start_log(self, str(path), about or {}, tended=False)

    def note(self, kind: str, **facts: "Any") -> None:
        """Put a remark in the log, if there is one. The network never sees it."""
        if self.recorder:
            self.recorder.note(kind, facts)

    def opening_entry(self) -> "tuple[int, Any]":
        """The log entry that takes a newly loaded table to this network's state."""
        return (
            (log.SNAPSHOT, self.machine.snapshot_chunks())
            if self.used
            else (log.SEED, [self._seed])
        )

    def apply(self, operation: int, arguments: "list[int]") -> "list[int]":
        """Carry out an operation as a log holds it."""
        result = self.machine.apply(operation, arguments)
        self.enter(operation, arguments, result)
        return result

    def enter(self, operation: int, arguments: "Any", result: "Any" = ()) -> None:
        """Put an operation that was just carried out in the log, if there is one."""
        if not self.used:  # MicroPython reads an attribute far quicker than it sets one
            self.used = True
        if self.recorder is not None:
            self.recorder.add(operation, arguments, result)

    def _synapses(self, name: str, source: "int | None", target: "int | None") -> "list[int]":
        if (source or 0) < 0 or (target or 0) < 0:
            raise SpikeletError("a neuron's index cannot be negative")
        source = -1 if source is None else int(source)
        target = -1 if target is None else int(target)
        return [self.projection(name).index, source, target]


def start_log(network: Network, path: str, about: "dict[str, Any]", tended: bool) -> "Recorder":
    """A recorder that loses under a second to a kill. The caller flushes a `tended` one itself."""
    if network.recorder:
        network.recorder.close()
    if sys.implementation.name == "cpython":
        from .logs.threaded import ThreadedRecorder

        return ThreadedRecorder(network, path, about)
    from .logs.recorder import ClockedRecorder, Recorder

    return (Recorder if tended else ClockedRecorder)(network, path, about)
