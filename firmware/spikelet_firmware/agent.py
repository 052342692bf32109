"""The agent, as a task sees it: names and units in, an action out.

It only hands its readings and rewards to the network. `learner/` says what happens to them there.
"""

from spikelet_shared.codec import struct
from spikelet_shared.errors import SpikeletError
from spikelet_shared.learning import LEVEL_BITS

from .learner import CHOOSE, CUT, DROP, END, HEAD, NONE, WEIGHTS
from .learner.stored import plan_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .runtime import Network

__all__ = ["Agent"]

MISSING = float("nan")
HUGE = 1e30  # which still fits a 32-bit float
LISTS = (list, tuple)
UNPACKABLE = (TypeError, ValueError, OverflowError, getattr(struct, "error", TypeError))


class Agent:
    """The agent of a network whose spec has an `[agent]`.

    All that it learns is in the network, so a new `Agent` goes on where the last one stopped.
    `observations` holds the observations' names. `actions` holds what `step` can return, or else
    `motors` holds each motor's name and levels.
    """

    def __init__(self, net: "Network") -> None:
        learner = net.machine.learner
        if learner is None:
            raise SpikeletError("this network has no agent; give its spec an [agent] table")
        plan = plan_of(learner.about)
        self._net, self._senses = net, plan["observations"]
        self.observations = tuple([sense["name"] for sense in self._senses])
        self.motors = tuple([(one["name"], tuple(one["levels"])) for one in plan.get("motors", ())])
        self.actions = tuple(plan.get("actions", ()))
        self._count = count = len(self._senses)
        self._format = "{}{}f".format(HEAD, count)
        # Readings can be packed as they are, unless an angle must first be brought into one turn.
        self._plain = NONE if "angle" in [sense["kind"] for sense in self._senses] else count
        self._known = {NONE: None}  # type: dict[int, Any]  # what each choice stands for
        self._begun = False

    def step(self, observation: "Any", reward: float = 0.0, action: "Any" = None) -> "Any":
        """Learn from the reward for the last action, and return the next one: with motors, a tuple
        of a value for each. It is None if no action neuron fires, as after a lesion.

        With `action`, that is taken in place of its own choice, and it learns from that too.
        """
        call = self._call(
            CHOOSE, observation, reward, NONE if action is None else self._shown(action)
        )
        if not self._begun:
            self._begin()
        choice = self._net.step(call)
        try:
            return self._known[choice]
        except KeyError:
            return self._name(choice)

    def end(self, reward: float = 0.0) -> None:
        """The episode is over, with this reward for the last action. Nothing follows from it."""
        self._finish(END, [0] * self._count, reward)

    def cut(self, observation: "Any" = None, reward: float = 0.0) -> None:
        """The episode was only cut short, as by a time limit, and could have gone on from
        `observation`. Without one, nothing is learned from the last action."""
        if observation is None:
            self._finish(DROP, [0] * self._count, 0)
        else:
            self._finish(CUT, observation, reward)

    def freeze(self, frozen: bool = True) -> None:
        """A frozen agent neither learns nor explores, but does the best that it knows."""
        self._net.learn(not frozen, WEIGHTS)

    def _begin(self) -> None:
        """Another `Agent` may have left an episode open."""
        if self._net.machine.learner.register("choice") != NONE:
            self._net.step(self._call(DROP, [0] * self._count, 0, NONE))
        self._net.rest()
        self._begun = True

    def _finish(self, kind: int, observation: "Any", reward: float) -> None:
        if self._begun:
            self._net.step(self._call(kind, observation, reward, NONE))
            self._begun = False

    def _call(self, kind: int, observation: "Any", reward: "Any", shown: int) -> bytes:
        if type(observation) in LISTS and len(observation) == self._plain:
            try:
                return struct.pack(self._format, kind, shown, reward, *observation)
            except UNPACKABLE:
                pass
        readings = [self._reading(i, one) for i, one in enumerate(self._listed(observation))]
        return struct.pack(self._format, kind, shown, _number(reward, "a reward"), *readings)

    def _listed(self, observation: "Any") -> "list[Any]":
        if hasattr(observation, "tolist"):
            observation = observation.tolist()
        if observation is None:
            return [None] * self._count
        return _in_order(observation, self.observations, "the agent observes")

    def _reading(self, index: int, reading: "Any") -> float:
        sense = self._senses[index]
        if isinstance(reading, str) and sense["kind"] == "category":
            names = sense.get("names", ())
            if reading not in names:
                known = ", ".join(names) or "0 to {}".format(sense["cells"] - 1)
                message = 'the observation "{}" has no category "{}"; it has {}'
                raise SpikeletError(message.format(sense["name"], reading, known))
            return int(names.index(reading))
        value = _number(reading, 'the observation "' + sense["name"] + '"')
        if sense["kind"] == "angle":
            return value % sense["turn"] if -1e15 < value < 1e15 else MISSING
        return value

    def _shown(self, action: "Any") -> int:
        """The choice that stands for an action, or for the levels that are nearest to it."""
        if not self.motors:
            if action not in self.actions:
                known = ", ".join([str(one) for one in self.actions])
                raise SpikeletError("the agent has no action {!r}; it has {}".format(action, known))
            return self.actions.index(action)
        if hasattr(action, "tolist"):
            action = action.tolist()
        choice, names = 0, [name for name, _ in self.motors]
        for i, given in enumerate(_in_order(action, names, "the agent's motors are")):
            what = 'the motor "' + names[i] + '"'
            value = _number(given, what)
            if value != value:
                raise SpikeletError("{} must be a number, not {!r}".format(what, given))
            levels = self.motors[i][1]
            gaps = [abs(level - min(max(value, levels[0]), levels[-1])) for level in levels]
            choice |= gaps.index(min(gaps)) << LEVEL_BITS * i
        return choice

    def _name(self, choice: int) -> "Any":
        levels = self._net.machine.learner.levels(choice)
        if self.motors:
            action = tuple([motor[1][levels[i]] for i, motor in enumerate(self.motors)])
        else:
            action = self.actions[levels[0]]
        if len(self._known) <= 64:
            self._known[choice] = action
        return action


def _in_order(given: "Any", names: "Any", has: str) -> "list[Any]":
    """From a dict by name, a list in the order of `names`, or a single value."""
    if isinstance(given, dict):
        if sorted(given) == sorted(names):
            return [given[name] for name in names]
    else:
        listed = list(given) if isinstance(given, LISTS) else [given]
        if len(listed) == len(names):
            return listed
    raise SpikeletError("{} {}, so it cannot take {!r}".format(has, ", ".join(names), given))


def _number(given: "Any", what: str) -> float:
    if given is None or (isinstance(given, int) and not -HUGE < given < HUGE):
        return MISSING
    try:
        value = float(given)
    except (TypeError, ValueError):
        pass
    else:
        return value if -HUGE < value < HUGE else MISSING
    raise SpikeletError("{} must be a number, not {!r}".format(what, given))
