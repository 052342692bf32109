"""An agent that learns from a reward: Sarsa(lambda), with the choice and the credit in the network.

Spikes choose the action, and the synapses' eligibility says which weights a reward changes. What is
worked out here is one number for each step, the TD error, which acts as dopamine:

    error = reward + discount * (what the new choice is worth) - (what the last one was worth)

A choice is worth `optimism` plus its value neuron's v. Weights start at 0, so what has not been
tried looks as good as the best that has been seen, and that is most of the exploration.
"""

import sys
from math import exp

from spikelet_shared.errors import SpikeletError

from .circuit import BOUND, TICKS, WEIGHTS, Circuit
from .notes import AGE, BORED, DOUBTS, NOTES, OPTIMISM, SCALE, Notes
from .senses import HUGE, Senses

if sys.implementation.name == "cpython":
    import json
else:
    import ujson as json  # type: ignore[no-redef]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..runtime import Network

__all__ = ["Agent"]

# In units of v, to which `scale` takes a reward.
FIRST_OPTIMISM = 1 / 16  # and the size of the first reward that is not 0
LOW, FULL = -0.5, 0.5  # a value or an error beyond these halves the scale
WILD = 1000  # a reward beyond this is believed only from the third time on

WARM_UP_STEPS = 100  # of random actions, if there are ranges to find
STRETCH_STEPS = 5000  # in which even a wild reading stretches such a range
NOTE_STEPS = 250
BOREDOMS = 8  # how often optimism may double for want of any reward
FEWEST_STEPS = 10  # over which an episode's gains are spread, since one lucky gain says little


class Agent:
    """The agent of a network whose spec has an `[agent]`.

    All that it learns is in the network, so a new `Agent` goes on where the last one stopped.
    `actions` holds what `step` can return.
    """

    def __init__(self, net: "Network") -> None:
        about = net.machine.table.about
        plan = json.loads(about).get("agent") if about else None
        if not plan:
            raise SpikeletError("this network has no agent; give its spec an [agent] table")
        self.actions = tuple(plan["actions"])
        self._net = net
        self._horizon, self._explore = plan["horizon"], plan["explore"]
        self._discount = 1 - 1 / plan["horizon"]
        # A trace has faded for all but one of a step's ticks by the time that its error is known.
        self._rate = plan["rate"] / BOUND * exp((1 - 1 / TICKS) / plan["trace"])
        self._senses = Senses(plan["observations"], plan["grids"])
        self._circuit, self._notes = Circuit(net, plan["grids"]), Notes(net)
        self._begun = False
        self._expected = None  # type: float | None  # what the last choice was worth

    def step(self, observation: "Any", reward: float = 0.0) -> "Any":
        """Learn from the reward for the last action, and return the next one.

        It returns None if no action neuron fires, as after a lesion.
        """
        circuit, senses = self._circuit, self._senses
        if not self._begun or circuit.learning[0] != self._learning:
            self._begin()
        action = circuit.choose(senses.tiles(observation))
        if self._stretching and self._count_step(observation):
            self._begun = self._age < WARM_UP_STEPS
        elif self._learning:
            if action >= 0 and senses.sure:
                self._expected = self._learn(reward, circuit.value)
            else:
                self._begun = False  # so that nothing is credited to this step
        return None if action < 0 else self.actions[action]

    def end(self, reward: float = 0.0) -> None:
        """The episode is over, with this reward for the last action. Nothing follows from it."""
        if self._awaits_reward():
            self._circuit.finish()
            if self._restless:
                self._settle(BOREDOMS)
            self._learn(reward, -self._optimism)
        self.cut()

    def cut(self, observation: "Any" = None, reward: float = 0.0) -> None:
        """The episode was only cut short, as by a time limit, and could have gone on from
        `observation`. Without one, nothing is learned from the last action."""
        if observation is not None and self._awaits_reward():
            tiles = self._senses.tiles(observation)
            if self._senses.sure:
                self._learn(reward, self._circuit.appraise(tiles))
                self._optimism_beyond_cut()
        if self._begun and self._stretching:
            self._notes.write(AGE, self._age)
        self._circuit.clear_inputs()
        self._begun = False

    def freeze(self, frozen: bool = True) -> None:
        """A frozen agent neither learns nor explores."""
        for projection in (WEIGHTS, NOTES):
            self._net.learn(not frozen, projection)

    def _awaits_reward(self) -> bool:
        return self._begun and self._expected is not None and bool(self._circuit.learning[0])

    def _begin(self) -> None:
        """The notes are read afresh, since learned state may have been loaded."""
        read, senses = self._notes.read, self._senses
        self._scale = read(SCALE)
        self._set_optimism(read(OPTIMISM) or FIRST_OPTIMISM, noted=True)
        self._age, self._restless = int(read(AGE)), read(BORED) < BOREDOMS
        self._learning = self._circuit.learning[0]
        self._stretching = bool(self._learning and senses.found and self._age < STRETCH_STEPS)
        warming_up = self._stretching and self._age < WARM_UP_STEPS
        senses.recall(self._notes)
        for sense in senses.found:
            sense.learning, sense.stretching = (
                bool(self._learning and not warming_up),
                self._stretching,
            )
        self._expected = None
        self._gathered = 0.0  # this episode's rewards, the older ones discounted
        self._dull = 0  # steps since the last reward
        self._circuit.begin()
        count = len(self.actions)
        if warming_up:  # of several explored actions the first wins, so all actions are as likely
            self._circuit.explore([1 / (count - i) for i in range(count)])
        else:
            self._circuit.explore([self._explore / count * self._learning] * count)
        self._begun = True

    def _count_step(self, observation: "Any") -> bool:
        """Count a step, and say whether it is one of the warm-up."""
        warming_up = self._age < WARM_UP_STEPS
        if warming_up:
            self._senses.warm_up(observation, self._age == 0)
        self._age += 1
        if warming_up or not self._age % NOTE_STEPS:
            self._notes.write(AGE, self._age)
        if self._age == STRETCH_STEPS:
            self._stretching = False
            for sense in self._senses.found:
                sense.stretching = False
        return warming_up

    def _learn(self, reward: "Any", value: float) -> float:
        """Update the last choice by its TD error. Returns `value`, in the scale that then holds."""
        expected = self._expected
        if expected is None:
            return value
        try:
            gain = float(reward) * self._scale
        except (TypeError, ValueError, OverflowError):
            gain = HUGE
        if not (self._scale and LOW <= gain <= FULL):
            factor = self._make_room(reward)
            if not factor:
                return value
            gain = float(reward) * self._scale
            value, expected = value * factor, expected * factor
        discount = self._discount
        self._gathered = gathered = discount * self._gathered + gain
        if gathered > self._record:
            self._set_optimism(gathered)
        if self._restless:
            self._tire(gain)
        error = gain - self._baseline + discount * value - expected
        if not (LOW < error < FULL and LOW < value < FULL and self._optimism < FULL):
            self._shrink(0.5)
            value, error = value / 2, min(max(error / 2, LOW), FULL)
        self._circuit.update(error * self._rate)
        return value

    def _set_optimism(self, optimism: float, noted: bool = False) -> None:
        self._optimism = optimism = optimism if noted else self._notes.write(OPTIMISM, optimism)
        self._baseline = optimism / self._horizon  # what the discount takes from it in a step
        self._record = 1.03 * optimism  # the margin saves a note at every step

    def _optimism_beyond_cut(self) -> None:
        """Gains would have gone on, so values outgrow what a short episode gathers. With too little
        optimism, whichever action was tried first would look the best for ever."""
        steps = max(self._circuit.choices(), FEWEST_STEPS)
        endless = self._gathered / (1 - self._discount**steps)
        if endless > 1.1 * self._optimism:
            self._set_optimism(endless)
            while self._optimism >= FULL:
                self._shrink(0.5)

    def _make_room(self, reward: "Any") -> float:
        """Fit the scale to a reward. Returns the factor on all values, or 0 to pass it over."""
        notes, reward = self._notes, _number(reward)
        if not -HUGE < reward < HUGE:
            return 0.0
        if not self._scale:
            if abs(reward) > 1 / HUGE:
                self._scale = notes.write(SCALE, FIRST_OPTIMISM / abs(reward))
            return 1.0
        size, factor = abs(reward) * self._scale, 1.0
        if size > WILD and notes.write(DOUBTS, (notes.read(DOUBTS) + 1) % 3):
            return 0.0
        while size * factor > FULL:
            factor /= 2
        self._shrink(factor)
        return factor

    def _shrink(self, factor: float) -> None:
        self._circuit.shrink(factor)
        self._scale = self._notes.write(SCALE, self._scale * factor)
        self._set_optimism(self._optimism * factor)
        self._gathered *= factor

    def _tire(self, gain: float) -> None:
        """Until something good or an end has come, an agent that has found how to avoid all costs,
        usually by doing nothing, gets bored and expects more."""
        if gain > 0:
            self._settle(BOREDOMS)
        elif gain:
            self._dull = 0
        elif self._scale:
            self._dull += 1
            if self._dull > self._horizon:
                self._dull = 0
                self._set_optimism(2 * self._optimism)
                self._settle(self._notes.read(BORED) + 1)

    def _settle(self, boredoms: float) -> None:
        self._restless = self._notes.write(BORED, boredoms) < BOREDOMS


def _number(reward: "Any") -> float:
    try:
        return float(reward)
    except (TypeError, ValueError, OverflowError):
        if reward is None or isinstance(reward, int):
            return HUGE
    raise SpikeletError("a reward must be a number, not {!r}".format(reward))
