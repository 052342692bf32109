"""Turns a log's entries, which hold one table's indices and steps, into those of another."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from spikelet_firmware.machine import NOBODY, Machine
from spikelet_firmware.memory import PopulationState, ProjectionState
from spikelet_shared import log
from spikelet_shared.codec import Reader
from spikelet_shared.errors import SpikeletError
from spikelet_shared.fixed import FINE_BITS, WORD

from ..files.text import suggest
from ..logs.names import agent_names
from .states import States, projection_matches

ON_POPULATIONS = (log.FIRST_SPIKE, log.INJECT, log.COUNT, log.LESION, log.VOLTAGES)
ON_PROJECTIONS = (log.SCALE, log.ADD, log.CORRECT, log.LEARN, log.WEIGHTS, log.REWARD)


class Translation:
    """Gives `changed` what `recorded` has just had. `caveats` say what could not be carried."""

    def __init__(self, recorded: Machine, changed: Machine, states: States) -> None:
        then, now = recorded.table.dt_ms, changed.table.dt_ms
        if then != now:
            raise SpikeletError(
                f"its ticks last {then:g} ms and those of the other network {now:g} ms; "
                f"add --set dt_ms={then:g}"
            )
        self.names = agent_names(recorded.table)
        if recorded.table.has_earlier_agent() and changed.learner:
            raise SpikeletError(
                "its agent is of release 0.1, whose logs hold no readings for another"
            )
        if recorded.learner and not (
            changed.learner and _alike(self.names, agent_names(changed.table))
        ):
            raise SpikeletError(
                "its agent's observations or actions are not those of the other network; "
                "`spikelet learn` can teach such an agent from it"
            )
        self._recorded, self._changed, self._states = recorded, changed, states
        self._populations = {
            population.name: i for i, population in enumerate(changed.named_populations)
        }
        self._projections = {
            projection.name: i for i, projection in enumerate(changed.named_projections)
        }
        self.caveats: dict[str, None] = {}  # an ordered set

    def apply(self, operation: int, arguments: Any) -> list[int]:
        """The changed network's result, in its own steps."""
        if operation == log.SNAPSHOT:
            self._carry_state()
        elif operation == log.LOAD:
            self._carry_agent()
            self._carry_weights()
        elif operation != log.HASH:
            if operation in ON_POPULATIONS:
                arguments = self._for_population(operation, *arguments)
            elif operation == log.REWARD and arguments[0] == NOBODY:
                if not self._changed.eligible:
                    self._warn("nothing has eligibility now, so the recorded rewards do nothing")
                    return []
            elif operation in ON_PROJECTIONS:
                arguments = self._for_projection(operation, *arguments)
            if arguments is not None:
                return self._changed.apply(operation, arguments)
        return []

    def population(self, index: int) -> PopulationState:
        return self._changed.named_populations[
            _find("population", self._recorded.named_populations[index], self._populations)
        ]

    def projection(self, index: int) -> ProjectionState:
        return self._changed.named_projections[
            _find("projection", self._recorded.named_projections[index], self._projections)
        ]

    def _for_population(self, operation: int, index: int, *rest: int) -> list[int] | None:
        old = self._recorded.named_populations[index]
        if operation == log.LESION and old.name not in self._populations:
            return None
        new, values = self.population(index), list(rest)
        if operation == log.INJECT:
            _need(new, max(values[::2]))
            if new.size > old.size:
                self._warn(f'"{new.name}" gets input in its first {old.size} neurons only')
            ratio = new.compiled.current_scale / old.compiled.current_scale
            values[1::2] = _rescaled(values[1::2], ratio)
        return [self._populations[new.name], *values]

    def _for_projection(self, operation: int, index: int, *rest: int) -> list[int] | None:
        old = self._recorded.named_projections[index]
        if operation == log.LEARN and old.name not in self._projections:
            return None
        new, values = self.projection(index), list(rest)
        if operation != log.WEIGHTS and not new.compiled.bounds:
            self._warn(f'"{new.name}" is not plastic now, so the recorded updates pass it by')
            return None
        if operation == log.REWARD and not new.eligibility:
            self._warn(f'"{new.name}" has no eligibility now, so the recorded rewards pass it by')
            return None
        if operation == log.CORRECT:
            ratio = new.error_scale / old.error_scale
            errors, activity = values[: old.target.size], values[old.target.size :]
            _need(new.target, old.target.size - 1)
            _need(new.source, max(activity[::2], default=0))
            values = _rescaled(errors, ratio) + [0] * (new.target.size - len(errors)) + activity
        elif operation not in (log.LEARN, log.REWARD):
            _need(new.source, values[0])
            _need(new.target, values[1])
            if operation == log.ADD:
                steps = values[2] + sum(values[3:]) / 2**FINE_BITS
                steps *= new.compiled.weight_scale / old.compiled.weight_scale
                values[2:] = _rescaled([steps, (steps - round(steps)) * 2**FINE_BITS], 1)
            if operation != log.WEIGHTS:  # only version 2 takes the finer part
                values = [*values, 0][: 3 if self._changed.table.version == 1 else 4]
        return [self._projections[new.name], *values]

    def _carry_agent(self) -> bool:
        """Whether the other agent can take what the log's had learned."""
        old, new = self._recorded.learner, self._changed.learner
        if not old:
            return False
        try:
            new.load(Reader(b"".join(old.stored()), "the log"))
        except SpikeletError:
            self._warn("the other agent has other tilings, so it starts with nothing learned")
            return False
        return True

    def _carry_weights(self) -> None:
        carried = {old.name: new for old, new in self._states.projections}
        for old in self._recorded.plastic:
            if not (new := carried.get(old.name)):
                self._warn(f'"{old.name}" is not plastic now, so what it had learned is left out')
                continue
            new.remainders.refill()
            weights, *others = projection_matches(old, new)
            for match in others:
                if match.first.span is old.remainders:
                    match.second.put(match.first.values())
            values = weights.first.values()
            weights.second.put(values)
            if new.compiled.stdp:
                new.idle.refill()
            self._warn(
                f'"{new.name}" takes {len(values):,} of its {new.size:,} weights from the log, '
                "within its bounds, in place of the spec's"
            )

    def _carry_state(self) -> None:
        self._warn("the log starts in mid-run, so the state that both networks have was carried")
        changed = self._changed
        if self._carry_agent():
            old, new = self._recorded.learner, changed.learner
            for name in "on", "learning", "generator", "counts":
                getattr(new, name).view[:] = getattr(old, name).view
            if new.steps.size == old.steps.size:
                new.steps.view[:], new.registers.view[:] = old.steps.view, old.registers.view
        self._carry_weights()
        for match in self._states.matches:
            match.second.put(match.first.values())
        for old, new in self._states.populations:
            _carry_input(old, new)
            _carry_spikes(old, new)
        changed.epochs, changed.clock = self._recorded.epochs, self._recorded.clock
        changed.refresh()

    def _warn(self, caveat: str) -> None:
        self.caveats[caveat] = None


def _alike(old: Any, new: Any) -> bool:
    """Whether a step of the one agent means the same to the other."""
    ours, theirs = ([(one.name, one.categories) for one in n.observations] for n in (old, new))
    return bool(ours == theirs and old.outputs == new.outputs)


def _find(kind: str, part: PopulationState | ProjectionState, indices: dict[str, int]) -> int:
    if part.name not in indices:
        problem = f'it uses the {kind} "{part.name}", which the other network lacks'
        raise SpikeletError(problem + suggest(part.name, indices))
    return indices[part.name]


def _need(population: PopulationState, neuron: int) -> None:
    if neuron >= population.size:
        raise SpikeletError(
            f'it uses neuron {neuron} of "{population.name}", which has only {population.size} '
            "in the other network; make that population as large as it was"
        )


def _rescaled(steps: Sequence[float], ratio: float) -> list[int]:
    return [max(-WORD, min(round(step * ratio), WORD)) for step in steps]


def _carry_input(old: PopulationState, new: PopulationState) -> None:
    """What the task had injected goes on top of the new bias."""
    size, limit = min(old.size, new.size), new.compiled.drive_limit
    injected = np.asarray(old.drive.view)[:size] - np.resize(old.compiled.bias, size)
    ratio = new.compiled.current_scale / old.compiled.current_scale
    drive = np.rint(injected * ratio) + np.resize(new.compiled.bias, size)
    np.asarray(new.drive.view)[:size] = drive.clip(-limit, limit)


def _carry_spikes(old: PopulationState, new: PopulationState) -> None:
    head = new.head.view[0] = old.head.view[0] % new.depth
    for age in range(new.depth):
        fired = [i for i in old.spikes(age) if i < new.size] if age < old.depth else []
        slot = (head - age) % new.depth
        new.lengths.view[slot] = len(fired)
        new.history.view[slot * new.size : slot * new.size + len(fired)] = array("H", fired)
