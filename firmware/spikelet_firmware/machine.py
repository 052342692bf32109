"""A network's state and the integer operations on it: exactly what a log can hold.

An engine advances ticks, and does what a task needs in every cycle. All that is rarer is here.
"""

from spikelet_shared import learned, log, prng
from spikelet_shared.codec import Writer, checksum
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import FINE_BITS, clamp
from spikelet_shared.limits import SEED, STDP_WINDOW_TICKS

from .memory import EPOCH, REMAINDER, Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from spikelet_shared.table import Table

    from .memory import Group, Link

NOBODY = -1  # no population is watched; no neuron won
_SILENT_TICK = [1, NOBODY]  # a control loop's usual result, which then allocates nothing
SWEEP_TICKS = 64  # between checks of idle synapses for forgetting; a power of two, as is EPOCH


def hash_text(halves: "list[int]") -> str:
    """A state hash as people see it."""
    return "".join(["{:04x}".format(half) for half in halves])


def _outside(what: str, value: int, low: int, high: int) -> SpikeletError:
    return SpikeletError("{} is {}, outside {} to {}".format(what, value, low, high))


def _check_pairs(values: "list[int]", first: int, size: int) -> None:
    """From `first` on, the values must be pairs of a neuron and its value."""
    if len(values) < first or (len(values) - first) % 2:
        raise SpikeletError("a neuron lacks its value")
    for neuron in values[first::2]:
        if not 0 <= neuron < size:
            raise _outside("a neuron's index", neuron, 0, size - 1)


class Machine:
    def __init__(self, table: "Table", engine: "Any") -> None:
        self.table = table
        self.memory = Memory(table)
        self.groups = self.memory.groups
        self.links = self.memory.links
        self._last_group, self._last_link = len(self.groups) - 1, len(self.links) - 1
        self.plastic = [link for link in self.links if link.projection.bounds]
        self._plastic_links = {i: k for i, k in enumerate(self.links) if k.projection.bounds}
        self._forgetful = [k for k in self.links if k.projection.stdp and k.projection.stdp.forget]
        self.period = SWEEP_TICKS if self._forgetful else EPOCH  # between housekeepings
        self.epochs = 0
        self.clock = 0  # ticks within the epoch
        self.eligible = [i for i, link in enumerate(self.links) if link.eligibility]
        # What wants to see each tick may take the place of `engine`, with `advance` and `wake`.
        self.engine = self.core = engine(self.memory)
        self.seed(table.seed)
        changes = 4 if table.version == 1 else 5
        # Each operation with its number of arguments, or None for any.
        self._operations = {
            log.RUN: (self.run, 1),
            log.FIRST_SPIKE: (self.first_spike, 2),
            log.INJECT: (self.inject, None),
            log.COUNT: (self.count, 1),
            log.SCALE: (self.scale, changes),
            log.ADD: (self.add, changes),
            log.CORRECT: (self.correct, None),
            log.REWARD: (self.reward, 3),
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
        if not 0 <= population <= self._last_group:
            self._group(population)  # which says what is wrong
        group, done = self.groups[population], self._advance(ticks, population)
        head = group.head.view[0]
        fired = done and group.lengths.view[head]
        if not fired:
            return _SILENT_TICK if done == 1 else [done, NOBODY]
        return [
            done,
            group.history.view[head * group.size] if fired == 1 else self.break_tie(group),
        ]

    def break_tie(self, group: "Group") -> int:
        winners = sorted(group.spikes())  # type: list[int]
        generator = self.memory.tie_breaker.view
        generator[0] = prng.step(generator[0])
        return winners[int(generator[0]) % len(winners)]

    def _advance(self, ticks: int, watched: int) -> int:
        if not 0 <= ticks <= log.MAX_TICKS:
            raise _outside("the number of ticks", ticks, 0, log.MAX_TICKS)
        done, last = 0, self.period - 1  # a mask, as an ARM926 cannot divide
        while done < ticks:
            clock = self.clock
            step = (~clock & last) + 1
            if step > ticks - done:
                step = ticks - done
            step = self.engine.advance(clock, step, watched)
            done += step
            self.clock = clock = clock + step
            if not clock & last:
                self._keep_house()
            if done < ticks and watched >= 0:
                group = self.groups[watched]
                if group.lengths.view[group.head.view[0]]:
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
        sound = 0 <= population <= self._last_group and not len(pairs) & 1
        if not sound or (pairs and not self.core.inject(population, pairs)):
            _check_pairs(pairs, 0, self._group(population).size)  # which says what is wrong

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
            for view, start in group.at_rest:
                view[:] = start
        self.engine.wake(population, 0, group.size)

    def rest(self) -> None:
        self.core.rest()

    def seed(self, seed: int) -> None:
        if not 0 <= seed <= SEED:
            raise _outside("the seed", seed, 0, SEED)
        self.memory.tie_breaker.view[0] = prng.start(seed, 0)
        stream = 0
        for group in self.groups:
            for i in range(group.generators.size):
                stream += 1
                group.generators.view[i] = prng.start(seed, stream)
        self._wake_all()

    # Synapses

    def scale(
        self, projection: int, source: int, target: int, factor_q12: int, finer_q27: int = 0
    ) -> None:
        if not 0 <= factor_q12 <= 32767:
            raise _outside("a factor, in 4096ths,", factor_q12, 0, 32767)
        finer_q27 = finer_q27 and clamp(finer_q27, -16384, 16384)
        self._change(projection, (source, target, factor_q12, finer_q27, 0, 0))

    def add(self, projection: int, source: int, target: int, amount: int, finer: int = 0) -> None:
        amount, finer = clamp(amount, -65535, 65535), clamp(finer, -2048, 2048)
        self._change(projection, (source, target, 1 << FINE_BITS, 0, amount, finer))

    def _change(self, projection: int, how: "tuple[int, ...]") -> None:
        try:
            link = self._plastic_links[projection]
        except KeyError:
            link = self._plastic_link(projection)  # which says what is wrong
        if not (-1 <= how[0] < link.source.size and -1 <= how[1] < link.target.size):
            _check_ends(link, how[0], how[1])
        if link.learning.view[0]:
            self.core.change(projection, how)

    def correct(self, projection: int, values: "list[int]") -> None:
        """The delta rule: each weight moves by its target's error times its source's activity."""
        from .engines.operations import correct  # which the native engine has no other need of

        link = self._plastic_link(projection)
        _check_pairs(values, link.target.size, link.source.size)
        if link.learning.view[0]:
            correct(link, values)

    def reward(self, projection: int, amount: int, exponent: int) -> None:
        """Add amount * 2**exponent times its trace to each weight of one projection, or of all."""
        if projection in self.eligible and -999 <= exponent <= 999:  # a control loop's short way
            self.core.reward(projection, amount, exponent)
            return
        if projection != NOBODY and not self._link(projection).eligibility:
            problem = 'projection "{}" has no eligibility'.format(self.links[projection].name)
        elif not self.eligible:
            problem = "no projection has eligibility"
        else:
            for index in self.eligible if projection == NOBODY else (projection,):
                self.core.reward(index, amount, clamp(exponent, -999, 999))
            return
        raise SpikeletError(problem + "; give its stdp an eligibility_ms in the spec")

    def weights(self, projection: int, source: int, target: int) -> "list[int]":
        """In steps, times the link's `fineness`."""
        link = self._link(projection)
        _check_ends(link, source, target)
        synapses, weights = link.select(source, target), link.weights
        if link.fineness == 1:
            return [weights.view[s * link.stride] for s in synapses]
        low, high = weights.low << FINE_BITS, weights.high << FINE_BITS
        return [clamp(link.fine_weight(s), low, high) for s in synapses]

    def learn(self, projection: int, on: int) -> None:
        self._plastic_link(projection).learning.view[0] = int(bool(on))

    def save(self) -> bytes:
        return learned.encode(
            [(k.projection, k.weights.view, k.remainders.view) for k in self.plastic]
        )

    def load(self, data: bytes, source: str = "learned state") -> None:
        """A projection that `data` lacks goes back to its first weights."""
        stored = learned.decode(data, [link.projection for link in self.plastic], source)
        for link in self.plastic:
            spans = link.weights, link.remainders, link.idle
            for span in spans:
                span.refill()
            for i, values in enumerate(stored.get(link.name, ())):
                if len(values) and spans[i].size:
                    spans[i].view[:] = values

    # The whole state

    def hash(self) -> "list[int]":
        """The CRC-32 of the state, in two halves so that each fits a word."""
        crc = checksum(str(self.ticks).encode())
        for span in self._tidy_state():
            # So a run that never needed remainders has the same hash in both versions.
            if span.name != REMAINDER or bytes(span.view) != bytes(2 * span.size):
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
        from .memory.snapshots import restore  # which a robot never needs

        self.epochs, self.clock = restore(self.memory, snapshot)
        self.refresh()

    def refresh(self) -> None:
        """Take up a state that was written from outside."""
        for link in self.links:
            link.relist()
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


def _check_ends(link: "Link", source: int, target: int) -> None:
    if not -1 <= source < link.source.size:
        raise _outside("a source neuron", source, -1, link.source.size - 1)
    if not -1 <= target < link.target.size:
        raise _outside("a target neuron", target, -1, link.target.size - 1)


def _forget(link: "Link") -> None:
    """Return synapses that have been idle for long enough to their first weight."""
    assert link.projection.stdp
    sweeps = (link.projection.stdp.forget + SWEEP_TICKS - 1) // SWEEP_TICKS
    idle, first = link.idle.view, link.projection.weights
    weights, firsts = link.weights.view, len(first)
    for s in range(link.size):
        if idle[s] >= sweeps:
            weights[s] = first[s % firsts]
            if link.remainders.size:
                link.remainders.view[s] = 0
        else:
            idle[s] += 1


def _restamp(traces: "Any", times: "Any") -> None:
    """Carry spike times into a new epoch, and drop those too old to pair."""
    for i in range(len(times)):
        times[i] -= EPOCH
        if times[i] < -STDP_WINDOW_TICKS:
            traces[i] = times[i] = 0
