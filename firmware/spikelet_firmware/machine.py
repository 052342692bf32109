"""A network's state and the integer operations on it: exactly what a log can hold.

An engine only advances ticks. Everything rarer is written once, here.
"""

from spikelet_shared import learned, log, prng
from spikelet_shared.codec import Reader, Writer, checksum
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import CLAMPS_MAX, WORD, clamp
from spikelet_shared.limits import SEED, STDP_WINDOW_TICKS

from .memory import EPOCH, Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Table

    from .memory import Group, Link

NOBODY = -1  # no population is watched; no neuron won
SCALE_BITS = 12
ERROR_BITS = 8
_SILENT_TICK = [1, NOBODY]  # a control loop's usual result, which then allocates nothing
SWEEP_TICKS = 64  # how often idle synapses are checked for forgetting


def hash_text(halves: "list[int]") -> str:
    """A state hash as people see it."""
    return "".join(["{:04x}".format(half) for half in halves])


def _outside(what: str, value: int, low: int, high: int) -> SpikeletError:
    return SpikeletError("{} is {}, outside {} to {}".format(what, value, low, high))


def _pairs(values: "list[int]", first: int, size: int) -> "range":
    """Where each pair of a neuron and its value starts, once all the neurons are known to exist."""
    end = len(values)
    if end < first or (end - first) % 2:
        raise SpikeletError("a neuron lacks its value")
    places = range(first, end, 2)
    for at in places:
        if not 0 <= values[at] < size:
            raise _outside("a neuron's index", values[at], 0, size - 1)
    return places


class Machine:
    def __init__(self, table: "Table", engine: "Any") -> None:
        self.table = table
        self.memory = Memory(table)
        self.groups = self.memory.groups
        self.links = self.memory.links
        self._last_group, self._last_link = len(self.groups) - 1, len(self.links) - 1
        self.plastic = [link for link in self.links if link.projection.bounds]
        self._forgetful = [k for k in self.links if k.projection.stdp and k.projection.stdp.forget]
        self._period = SWEEP_TICKS if self._forgetful else EPOCH
        self.epochs = 0
        self.clock = 0  # ticks within the epoch
        self.engine = engine(self.memory)
        self.seed(table.seed)
        # Each operation with its number of arguments, or None for any.
        self._operations = {
            log.RUN: (self.run, 1),
            log.FIRST_SPIKE: (self.first_spike, 2),
            log.INJECT: (self.inject, None),
            log.COUNT: (self.count, 1),
            log.SCALE: (self.scale, 4),
            log.ADD: (self.add, 4),
            log.CORRECT: (self.correct, None),
            log.LESION: (self.lesion, 2),
            log.LEARN: (self.learn, 2),
            log.REST: (self.rest, 0),
            log.SEED: (self.seed, 1),
            log.VOLTAGES: (self.voltages, 1),
            log.WEIGHTS: (self.weights, 3),
            log.HASH: (self.hash, 0),
        }  # type: dict[int, tuple[Any, int | None]]

    @property
    def ticks(self) -> int:
        return self.epochs * EPOCH + self.clock

    def apply(self, operation: int, arguments: "Any") -> "list[int]":
        """Carry out one entry of a log, and return its result."""
        if operation == log.LOAD:
            self.load(arguments)
        elif operation == log.SNAPSHOT:
            self.restore(arguments)
        elif operation not in self._operations:
            raise SpikeletError("operation {} is unknown here".format(operation))
        else:
            method, count = self._operations[operation]
            if len(arguments) < 2 if count is None else len(arguments) != count:
                raise SpikeletError("operation {} has the wrong arguments".format(operation))
            if count is None:  # as one list: MicroPython's stack has no room for thousands
                return method(arguments[0], arguments[1:]) or []
            return method(*arguments) or []
        return []

    # Time

    def run(self, ticks: int) -> None:
        self._advance(ticks, NOBODY)

    def first_spike(self, population: int, ticks: int) -> "list[int]":
        """[ticks run, the neuron that fired first]. A tie is broken by a seeded draw."""
        group = self._group(population)
        done = self._advance(ticks, population)
        if not (done and group.lengths.view[group.head.view[0]]):
            return _SILENT_TICK if done == 1 else [done, NOBODY]
        return [done, self._winner(group)]

    def _winner(self, group: "Group") -> int:
        winners = sorted(group.spikes())  # type: list[int]
        if len(winners) == 1:
            return winners[0]
        generator = self.memory.tie_breaker.view
        generator[0] = prng.step(generator[0])
        return winners[int(generator[0]) % len(winners)]

    def _advance(self, ticks: int, watched: int) -> int:
        if not 0 <= ticks <= log.MAX_TICKS:
            raise _outside("the number of ticks", ticks, 0, log.MAX_TICKS)
        done = 0
        while done < ticks:
            step = self._period - self.clock % self._period
            if step > ticks - done:
                step = ticks - done
            step = self.engine.advance(self.clock, step, watched)
            done += step
            self.clock += step
            if not self.clock % self._period:
                self._keep_house()
            if done < ticks and watched != NOBODY and len(self.groups[watched].spikes()):
                break
        return done

    def _keep_house(self) -> None:
        for link in self._forgetful:
            if link.learning.view[0]:
                _forget(link)
        if self.clock == EPOCH:
            self.clock = 0
            self.epochs += 1
            for link in self.links:
                if link.projection.stdp:
                    _restamp(link.pre_trace.view, link.pre_time.view)
                    _restamp(link.post_trace.view, link.post_time.view)

    # Neurons

    def inject(self, population: int, pairs: "list[int]") -> None:
        group = self._group(population)
        drive, bias, limit = group.drive.view, group.population.bias, group.population.drive_limit
        for at in _pairs(pairs, 0, group.size):
            i, value = pairs[at], pairs[at + 1]
            value += bias[i % len(bias)]
            if not -limit <= value <= limit:
                value = clamp(value, -limit, limit)
                group.clamps.view[0] = min(group.clamps.view[0] + 1, CLAMPS_MAX)
            drive[i] = value
            self.engine.wake(population, i, i + 1)

    def count(self, population: int) -> "list[int]":
        counts = self._group(population).counts
        result = list(counts.view)
        counts.refill()
        return result

    def voltages(self, population: int) -> "list[int]":
        return list(self._group(population).variables[0].view)

    def lesion(self, population: int, silent: int) -> None:
        group = self._group(population)
        group.on.view[0] = int(not silent)
        if silent:
            for span in group.transients:
                span.refill()
        self.engine.wake(population, 0, group.size)

    def rest(self) -> None:
        self.memory.rest()
        self._wake_all()

    def seed(self, seed: int) -> None:
        if not 0 <= seed <= SEED:
            raise _outside("the seed", seed, 0, SEED)
        self.memory.tie_breaker.view[0] = prng.start(seed, 0)
        stream = 0
        for group in self.groups:
            for i in range(group.generators.size):
                stream += 1
                group.generators.view[i] = prng.start(seed, stream)

    # Synapses

    def scale(self, projection: int, source: int, target: int, factor_q12: int) -> None:
        if not 0 <= factor_q12 <= 32767:
            raise _outside("a factor, in 4096ths,", factor_q12, 0, 32767)
        self._change(projection, source, target, factor_q12, 0)

    def add(self, projection: int, source: int, target: int, amount: int) -> None:
        self._change(projection, source, target, 1 << SCALE_BITS, clamp(amount, -65535, 65535))

    def _change(self, projection: int, source: int, target: int, factor: int, amount: int) -> None:
        link = self._plastic_link(projection)
        synapses = self._select(link, source, target)
        if not link.learning.view[0]:
            return
        weights, half = link.weights.view, 1 << SCALE_BITS >> 1
        for s in synapses:
            changed = ((weights[s] * factor + half) >> SCALE_BITS) + amount
            weights[s] = clamp(changed, link.weights.low, link.weights.high)
            if link.projection.stdp:
                link.idle.view[s] = 0

    def correct(self, projection: int, values: "list[int]") -> None:
        """The delta rule: each weight moves by its target's error times its source's activity."""
        link = self._plastic_link(projection)
        starts, targets, weights = link.starts.view, link.targets.view, link.weights
        for at in _pairs(values, link.target.size, link.source.size):
            i, activity = values[at], values[at + 1]
            for s in range(starts[i], starts[i + 1]) if link.learning.view[0] else ():
                change = (values[targets[s]] * activity + (1 << ERROR_BITS >> 1)) >> ERROR_BITS
                weights.view[s] = clamp(weights.view[s] + change, weights.low, weights.high)
                if change and link.projection.stdp:
                    link.idle.view[s] = 0

    def weights(self, projection: int, source: int, target: int) -> "list[int]":
        link = self._link(projection)
        return [link.weights.view[s * link.stride] for s in self._select(link, source, target)]

    def learn(self, projection: int, on: int) -> None:
        self._plastic_link(projection).learning.view[0] = int(bool(on))

    def save(self) -> bytes:
        return learned.encode([(link.projection, link.weights.view) for link in self.plastic])

    def load(self, data: bytes, source: str = "learned state") -> None:
        stored = learned.decode(data, [link.projection for link in self.plastic], source)
        for i, link in enumerate(self.plastic):
            if link.size:
                link.weights.view[:] = stored[i]
            if link.projection.stdp:
                link.idle.refill()

    # The whole state

    def hash(self) -> "list[int]":
        """The CRC-32 of the state, in two halves so that each fits a word."""
        crc = checksum(str(self.ticks).encode())
        for span in self._tidy_state():
            crc = checksum(span.view, crc)
        return [crc >> 16, crc & 0xFFFF]

    def snapshot(self) -> bytes:
        out = Writer()
        out.number(self.epochs)
        out.number(self.clock)
        for span in self._tidy_state():
            out.blob(bytes(span.view))
        return bytes(out.data)

    def restore(self, snapshot: bytes) -> None:
        reader = Reader(snapshot, "snapshot")
        self.epochs = reader.number("the epoch", 0, WORD)
        self.clock = reader.number("the clock", 0, EPOCH - 1)
        for span in self.memory.state:
            values = reader.packed(span.code, span.name, span.low, span.high)
            if len(values) != span.size:
                raise reader.fail(span.name + " has the wrong size")
            if span.size:
                span.view[:] = values
        reader.finish()
        for group in self.groups:
            if not group.on.view[0] and any(group.lengths.view):
                raise reader.fail("a lesioned population has spikes under way")
            for age in range(group.depth):
                if len(set(group.spikes(age))) != len(group.spikes(age)):
                    raise reader.fail("a neuron fires twice in one tick")
        self._wake_all()

    def _tidy_state(self) -> "list[Any]":
        for group in self.groups:
            group.tidy()
        return self.memory.state

    def _wake_all(self) -> None:
        wake, groups = self.engine.wake, self.groups
        for i in range(len(groups)):
            wake(i, 0, groups[i].size)

    def _group(self, index: int) -> "Group":
        if not 0 <= index <= self._last_group:
            raise _outside("a population's number", index, 0, self._last_group)
        return self.groups[index]

    def _link(self, index: int) -> "Link":
        if not 0 <= index <= self._last_link:
            raise _outside("a projection's number", index, 0, self._last_link)
        return self.links[index]

    def _plastic_link(self, index: int) -> "Link":
        link = self._link(index)
        if not link.projection.bounds:
            message = 'projection "{}" cannot change; give it bounds in the spec'
            raise SpikeletError(message.format(link.name))
        return link

    def _select(self, link: "Link", source: int, target: int) -> "list[int]":
        if not -1 <= source < link.source.size:
            raise _outside("a source neuron", source, -1, link.source.size - 1)
        if not -1 <= target < link.target.size:
            raise _outside("a target neuron", target, -1, link.target.size - 1)
        return link.select(source, target)


def _forget(link: "Link") -> None:
    """Return synapses that have been idle for long enough to their first weight."""
    assert link.projection.stdp
    sweeps = (link.projection.stdp.forget + SWEEP_TICKS - 1) // SWEEP_TICKS
    idle, first = link.idle.view, link.projection.weights
    weights, firsts = link.weights.view, len(first)
    for s in range(link.size):
        if idle[s] >= sweeps:
            weights[s] = first[s % firsts]
        else:
            idle[s] += 1


def _restamp(traces: "Any", times: "Any") -> None:
    """Carry spike times into a new epoch, and drop those too old to pair."""
    for i in range(len(times)):
        times[i] -= EPOCH
        if times[i] < -STDP_WINDOW_TICKS:
            traces[i] = times[i] = 0
