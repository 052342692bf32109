"""A network's state and the integer operations on it: exactly what a log can hold.

An `Engine` advances ticks, and does what a task needs in every cycle. All that is rarer is here.
"""

from spikelet_shared import learned, log, prng
from spikelet_shared.codec import Chunks, Writer, checksum, joined
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import FINE_BITS, clamp
from spikelet_shared.limits import SEED

from .memory import EPOCH, REMAINDER, WIDTHS, Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any, Protocol  # novermin

    from spikelet_shared.table import Table

    from .memory import PopulationState, ProjectionState

    Advance = Callable[[int, int, int], int]

    class Engine(Protocol):  # novermin
        """It is made from a `Memory`, which it changes in place. The machine has checked every
        argument but the neurons of `inject`."""

        def advance(self, clock: int, ticks: int, watched: int) -> int:
            """Returns the ticks run. It stops once population `watched` fires, or sooner."""

        def wake(self, index: int, first: int, end: int) -> None:
            """These neurons' state or input was changed from outside."""

        def rest(self) -> None:
            """As `Memory.rest`, and wake everybody."""

        def inject(self, index: int, pairs: "list[int]") -> bool:
            """Whether every neuron exists. If not, nothing is changed."""

        def change(self, index: int, how: "tuple[int, ...]") -> None:
            """As `plasticity.weights.change`."""

        def reward(self, index: int, amount: int, exponent: int) -> None:
            """As `Eligibility.reward`."""

        def step(self, call: bytes, clock: int) -> int:
            """As `learner.rule.Rule.step`. Unless the clock is NOBODY it may go on to do what
            `LearnerState.choose` does. Returns the ticks run."""


NOBODY = -1  # no population is watched; no neuron won
_SILENT_TICK = [1, NOBODY]  # a control loop's usual result, which then allocates nothing
_UNSUITED = "a step does not suit this network's agent; an `Agent` makes them"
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
    def __init__(self, table: "Table", engine: "Callable[[Memory], Engine]") -> None:
        self.table = table
        self.memory = Memory(table)
        self.populations = self.memory.populations
        self.projections = each = self.memory.projections
        self.learner = learner = self.memory.learner
        # A task can also name a learner's cells and weights, which no tick steps.
        self.named_populations, self.named_projections = self.populations[:], each[:]
        self._call_bytes = learner.call_bytes if learner else NOBODY
        if learner:
            self._registers = learner.registers.view
            self.named_populations.append(learner.cells)
            self.named_projections.append(learner.synapses)
        self._last_population = len(self.populations) - 1
        self.plastic = [one for one in each if one.compiled.bounds]
        self._plastic = {i: one for i, one in enumerate(each) if one.compiled.bounds}
        self._forgetful = [one for one in each if one.stdp and one.stdp.compiled.forget]
        self.eligible = [i for i, one in enumerate(each) if one.eligibility]
        self.period = SWEEP_TICKS if self._forgetful else EPOCH  # between housekeepings
        self.epochs = 0
        self.clock = 0  # ticks within the epoch
        self.engine = engine(self.memory)
        # Whatever must see or feed each tick sets this, to be called in place of `engine.advance`.
        self.hook = None  # type: Advance | None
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
        elif operation == log.STEP:
            self._check_call(arguments)
            return [self.step(arguments)]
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

    def first_spike(self, index: int, ticks: int) -> "list[int]":
        """[ticks run, the neuron that fired first]. A tie is broken by a seeded draw."""
        if not 0 <= index <= self._last_population:
            self._population(index).compiled  # noqa: B018 (which says what is wrong)
        population, done = self.populations[index], self._advance(ticks, index)
        head = population.head.view[0]
        fired = done and population.lengths.view[head]
        if not fired:
            return _SILENT_TICK if done == 1 else [done, NOBODY]
        return [
            done,
            population.history.view[head * population.size]
            if fired == 1
            else self.break_tie(population),
        ]

    def break_tie(self, population: "PopulationState") -> int:
        winners = sorted(population.spikes())  # type: list[int]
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
            if self.hook is None:
                step = self.engine.advance(clock, step, watched)
            else:
                step = self.hook(clock, step, watched)
            done += step
            self.clock = clock = clock + step
            if not clock & last:
                self._keep_house()
            if done < ticks and watched >= 0:
                population = self.populations[watched]
                if population.lengths.view[population.head.view[0]]:
                    break
        return done

    def _keep_house(self) -> None:
        for projection in self._forgetful:
            if projection.learning.view[0]:
                projection.forget(SWEEP_TICKS)
        if self.clock == EPOCH:
            self.clock = 0
            self.epochs += 1
            for projection in self.projections:
                if projection.stdp:
                    projection.stdp.pre.restamp()
                    projection.stdp.post.restamp()

    # The agent

    def step(self, call: bytes) -> int:
        """One call of the agent, as `learner` describes it. Returns the choice, or NOBODY."""
        if type(call) is not bytes or len(call) != self._call_bytes:  # the kernel trusts its size
            raise SpikeletError(_UNSUITED)
        clock = self.clock
        whole = self.hook is None and ~clock & self.period - 1 > 3  # it has room for four ticks
        ticks = self.engine.step(call, clock if whole else NOBODY)
        if ticks:
            self.clock = clock + ticks
        elif not call[0]:  # it is to CHOOSE, and its ticks are still to be run
            self.learner.choose(self.run)
        return self._registers[0]  # type: ignore[no-any-return]

    def _check_call(self, call: bytes) -> None:
        if not (self.learner and self.learner.takes(call)):
            raise SpikeletError(_UNSUITED)

    # Neurons

    def inject(self, population: int, pairs: "list[int]") -> None:
        sound = 0 <= population <= self._last_population and not len(pairs) & 1
        if not sound or (pairs and not self.engine.inject(population, pairs)):
            _check_pairs(pairs, 0, self._population(population).compiled.size)  # which says why

    def count(self, population: int) -> "list[int]":
        counts = self._population(population).counts
        result = list(counts.view)
        counts.refill()
        return result

    def voltages(self, population: int) -> "list[int]":
        return list(self._population(population).variables[0].view)

    def lesion(self, index: int, silent: int) -> None:
        population = self._population(index)
        population.on.view[0] = int(not silent)
        if silent:
            for view, start in population.at_rest:
                view[:] = start
        if index <= self._last_population:
            self.engine.wake(index, 0, population.size)

    def rest(self) -> None:
        self.engine.rest()

    def seed(self, seed: int) -> None:
        if not 0 <= seed <= SEED:
            raise _outside("the seed", seed, 0, SEED)
        self.memory.tie_breaker.view[0] = prng.start(seed, 0)
        stream = 0
        for population in self.populations:
            for i in range(population.generators.size):
                stream += 1
                population.generators.view[i] = prng.start(seed, stream)
        if self.learner:
            self.learner.generator.view[0] = prng.start(seed, stream + 1)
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

    def _change(self, index: int, how: "tuple[int, ...]") -> None:
        try:
            projection = self._plastic[index]
        except KeyError:
            projection = self.plastic_projection(index)  # which says what is wrong
        if not (-1 <= how[0] < projection.source.size and -1 <= how[1] < projection.target.size):
            _check_ends(projection, how[0], how[1])
        if not projection.learning.view[0]:
            return
        if index in self._plastic:
            self.engine.change(index, how)
        else:  # a learner's, which the kernel's plan does not list
            from .plasticity.weights import change

            change(projection, how)

    def correct(self, index: int, values: "list[int]") -> None:
        """The delta rule: each weight moves by its target's error times its source's activity."""
        from .plasticity.weights import correct  # which most robots need never load

        projection = self.plastic_projection(index)
        if index not in self._plastic:
            raise SpikeletError("an agent's weights learn from rewards, not by the delta rule")
        _check_pairs(values, projection.target.size, projection.source.size)
        if projection.learning.view[0]:
            correct(projection, values)

    def reward(self, projection: int, amount: int, exponent: int) -> None:
        """Add amount * 2**exponent times its trace to each weight of one projection, or of all."""
        if projection in self.eligible and -999 <= exponent <= 999:  # a control loop's short way
            self.engine.reward(projection, amount, exponent)
            return
        if projection != NOBODY and not self._projection(projection).eligibility:
            problem = 'projection "{}" has no eligibility'.format(self._projection(projection).name)
        elif not self.eligible:
            problem = "no projection has eligibility"
        else:
            for index in self.eligible if projection == NOBODY else (projection,):
                self.engine.reward(index, amount, clamp(exponent, -999, 999))
            return
        raise SpikeletError(problem + "; give its stdp an eligibility_ms in the spec")

    def weights(self, index: int, source: int, target: int) -> "list[int]":
        """In steps, times the projection's `fineness`."""
        projection = self._projection(index)
        _check_ends(projection, source, target)
        synapses, weights = projection.select(source, target), projection.weights
        if projection.fineness == 1:
            return [weights.view[s * projection.stride] for s in synapses]
        low, high = weights.low << FINE_BITS, weights.high << FINE_BITS
        return [clamp(projection.fine_weight(s), low, high) for s in synapses]

    def learn(self, projection: int, on: int) -> None:
        self.plastic_projection(projection).learning.view[0] = int(bool(on))

    def save(self) -> bytes:
        return joined(self.saving())

    def saving(self) -> "Iterator[bytes]":
        """What `save` returns, in chunks. An agent's weights are read only as those are."""
        rows = [(one.compiled, one.weights.view, one.remainders.view) for one in self.plastic]
        return learned.chunks(learned.rows_of(rows), self.learner and self.learner.stored())

    def load(self, data: bytes, source: str = "learned state") -> None:
        """A projection that `data` lacks goes back to its first weights."""
        rows, agent = learned.read(data, source)
        if rows or not agent:
            learned.check(rows, [projection.compiled for projection in self.plastic], source)
        if (agent and not self.learner) or (self.learner and not (agent or rows)):
            problem = "{}: only one of it and this network has an agent, so it is another network's"
            raise SpikeletError(problem.format(source))
        if self.learner:
            self.learner.load(agent)
        for projection in self.plastic:
            spans = projection.weights, projection.remainders, projection.idle
            for span in spans:
                span.refill()
            for i, values in enumerate(rows.get(projection.name, ())[1:]):
                if len(values) and spans[i].size:
                    spans[i].view[:] = values

    # The whole state

    def hash(self) -> "list[int]":
        """The CRC-32 of the state, in two halves so that each fits a word."""
        crc = checksum(str(self.ticks).encode())
        for span in self._tidy_state():
            # So a run that never needed remainders has the same hash in both versions.
            if span.hashed and (span.name != REMAINDER or bytes(span.view) != bytes(2 * span.size)):
                crc = checksum(span.view, crc)
        return [crc >> 16, crc & 0xFFFF]

    def snapshot(self) -> bytes:
        return joined(self.snapshot_chunks())

    def snapshot_chunks(self) -> Chunks:
        out, chunks = Writer(), Chunks()
        out.number(self.epochs)
        out.number(self.clock)
        for span in self._tidy_state():
            if span.hashed:
                out.blob(bytes(span.view))
            else:
                out.number(span.size * WIDTHS[span.code])
                chunks.add(out.data)
                chunks.add(span.view, WIDTHS[span.code])
                out = Writer()
        chunks.add(out.data)
        return chunks

    def restore(self, snapshot: bytes) -> None:
        from .memory.snapshots import restore  # which a robot never needs

        self.epochs, self.clock = restore(self.memory, snapshot)
        self.refresh()

    def refresh(self) -> None:
        """Take up a state that was written from outside."""
        for projection in self.projections:
            if projection.stdp:
                projection.stdp.refresh()
        self._wake_all()

    def _tidy_state(self) -> "list[Any]":
        for population in self.populations:
            population.tidy()
        return self.memory.state

    def _wake_all(self) -> None:
        wake, populations = self.engine.wake, self.populations
        for i in range(len(populations)):
            wake(i, 0, populations[i].size)

    def _population(self, index: int) -> "PopulationState":
        if not 0 <= index < len(self.named_populations):
            raise _outside("a population's number", index, 0, len(self.named_populations) - 1)
        return self.named_populations[index]

    def _projection(self, index: int) -> "ProjectionState":
        if not 0 <= index < len(self.named_projections):
            raise _outside("a projection's number", index, 0, len(self.named_projections) - 1)
        return self.named_projections[index]

    def plastic_projection(self, index: int) -> "ProjectionState":
        projection = self._projection(index)
        if not projection.compiled.bounds:
            message = 'projection "{}" cannot change; give it bounds in the spec'
            raise SpikeletError(message.format(projection.name))
        return projection


def _check_ends(projection: "ProjectionState", source: int, target: int) -> None:
    if not -1 <= source < projection.source.size:
        raise _outside("a source neuron", source, -1, projection.source.size - 1)
    if not -1 <= target < projection.target.size:
        raise _outside("a target neuron", target, -1, projection.target.size - 1)
