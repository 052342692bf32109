"""Drives DrosDecMa: show a pattern, take the first output spike, and answer with dopamine.

Zhao et al. (2020), Methods. The network itself, with Eqs. 2 and 3, is networks/drosdecma.toml.
A pattern is a list of saliences, one a cue: [0, 10, 0, 10, 0] is an upright green T.
"""

from math import exp

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..runtime import Network

APPROACH, AVOID = 0, 1
CIRCUITS = ("linear", "non-linear", "apl-only")

DA_PEAK, DA_TAU_MS = 10, 2  # Eq. 4
CONFLICT_THRESHOLD = 3  # Eq. 6
GATE_MS = 100  # how long a conflict drives the DA neuron
TRAINING_MS = 1000  # for each pattern
PREFERENCE_MS = 2000

FULL = 10  # the salience of a plain cue
FAINT = 0.5  # a visual neuron stays silent up to this salience
VISUAL_DRIVE = 0.5  # for each unit of salience
DA_DRIVE = 30
APL_HOLD = -100  # keeps APL silent while the mushroom body is closed
ACTION_DRIVE = 10  # excites the output whose behaviour is under way, and inhibits the other
SETTLE_MS = 300  # after the gate, for APL to silence the weaker cues
DECISION_MS = 300
PUNISHMENT_MS = 10  # Eq. 4 has fallen below 1% by then
WAVER_MS = 30
ACTION_MS, AFTER_MS = 200, 60  # a behaviour with the pattern in view, and then without

GAIN = "visual->kc"
# STDP changes these during a choice. Adding this much takes each back to the bound where it began.
FLEETING = {GAIN: -1e6, "apl->kc": -1e6, "apl->da": 1e6, "da->mbon": -1e6}
MEMORIES = ("cc_in->cc_out", "kc->mbon")


class Fly:
    """Learns from punishment which cues to approach, and settles conflicts between them."""

    def __init__(self, net: "Network") -> None:
        self.net = net
        self.conflict = False  # whether the last choice opened the mushroom body
        self._chosen = None  # type: tuple[list[float], int] | None

    def choose(
        self, current: "Sequence[float]", other: "Sequence[float] | None" = None
    ) -> "int | None":
        """APPROACH or AVOID `current`, by the first output spike; None if there is none."""
        net = self.net
        seen = self._attend(current, other)
        self.conflict = self._conflicting(seen)
        if self.conflict:
            present(net, seen, "non-linear")
            net.run(_ticks(net, SETTLE_MS))
        else:
            present(net, seen, "linear")
        action = net.first_spike("mbon" if self.conflict else "cc_out", _ticks(net, DECISION_MS))
        self._chosen = None if action is None else (seen, action)
        return action

    def learn(self, punished: bool) -> None:
        """Learn from the last choice, once, in both circuits.

        The fly wavers, and then does as it chose. So its chosen output fires after the cues, and
        the other only before them. STDP confirms that choice, right or wrong. A punishment acts
        through dopamine alone, which reverses what those pairings did, and more.
        """
        if self._chosen is None or not self.net.learns(GAIN):  # only the user leaves GAIN frozen
            return
        net, (seen, action) = self.net, self._chosen
        self._chosen = None
        has_dopamine = any(group.name == "heat" for group in net.machine.populations)
        present(net, [0] * len(seen) if has_dopamine else seen, "linear")
        net.learn(False, GAIN)
        for memory in MEMORIES:
            net.learn(True, memory)
        if has_dopamine:
            self._learn_by_dopamine(seen, action, punished)
        else:
            self._learn_as_told(seen, action, punished)
        for memory in MEMORIES:
            net.learn(False, memory)
        net.learn(True, GAIN)

    def train(self, safe: "Sequence[float]", punished: "Sequence[float]") -> int:
        """The training phase: face each pattern for 1 s. Returns the number of wrong choices."""
        wrong = 0
        for current, other, mistake in ((safe, punished, AVOID), (punished, safe, APPROACH)):
            end = self.net.ticks + _ticks(self.net, TRAINING_MS)
            while self.net.ticks < end:
                mistaken = self.choose(current, other) == mistake
                self.learn(mistaken)
                wrong += mistaken
        return wrong

    def preference(
        self,
        current: "Sequence[float]",
        other: "Sequence[float] | None" = None,
        circuit: str = "auto",
        da_ms: float = GATE_MS,
    ) -> float:
        """The choice phase: PI over 2 s, from 1 (approach) to -1 (avoid). Nothing is learned.

        `circuit` is one of CIRCUITS, or "auto" to leave it to the conflict monitor.
        """
        net = self.net
        seen = self._attend(current, other)
        if circuit == "auto":
            circuit = "non-linear" if self._conflicting(seen) else "linear"
        self.conflict, self._chosen = circuit != "linear", None
        output = "mbon" if self.conflict else "cc_out"
        net.count(output)
        end = net.ticks + _ticks(net, PREFERENCE_MS)
        present(net, seen, circuit, min(da_ms, PREFERENCE_MS))
        net.run(end - net.ticks)
        t1, t2 = net.count(output)
        return (t1 - t2) / (t1 + t2) if t1 + t2 else 0.0  # Eq. 1

    def _attend(self, current: "Sequence[float]", other: "Sequence[float] | None") -> "list[float]":
        """What is left of `current` after `other` inhibits it, dimmed to FULL if it is brighter."""
        seen = checked(self.net, current)
        if other is not None:
            seen = [max(seen[i] - s, 0) for i, s in enumerate(checked(self.net, other))]
        brightest = max(max(seen), FULL)
        return [s / brightest * FULL for s in seen]

    def _conflicting(self, seen: "list[float]") -> bool:
        """The conflict monitor: cues call for different behaviours, and neither side prevails."""
        weights = [self.net.weights(MEMORIES[0], cue) for cue in _active(seen)]
        leanings = [w[APPROACH] - w[AVOID] for w in weights]  # they sum to s1 - s2
        if not leanings or min(max(leanings), -min(leanings)) <= CONFLICT_THRESHOLD:
            return False
        return abs(sum(leanings)) <= CONFLICT_THRESHOLD  # Eq. 6

    def _learn_by_dopamine(self, seen: "list[float]", action: int, punished: bool) -> None:
        net = self.net
        self._act([ACTION_DRIVE, ACTION_DRIVE])
        net.run(_ticks(net, WAVER_MS))
        self._behave(seen, action)
        for memory in MEMORIES:
            net.reward(1, memory)  # Eq. 3: the pairings take effect as they are
        if punished:
            self._punish()

    def _learn_as_told(self, seen: "list[float]", action: int, punished: bool) -> None:
        """For a network without `heat`, such as a table of version 1: Eq. 5 is done for it, and a
        punished fly turns to the other behaviour, which STDP then ties to the cues."""
        net = self.net
        if punished:
            for tick in range(_ticks(net, PUNISHMENT_MS)):
                dopamine = DA_PEAK * exp(-tick * net.dt_ms / DA_TAU_MS)  # Eq. 4
                for memory in MEMORIES:
                    for cue in _active(seen):
                        net.add(memory, -dopamine * net.dt_ms, cue, action)
                net.run(1)
            action = AVOID if action == APPROACH else APPROACH
        self._behave(seen, action)

    def _behave(self, seen: "list[float]", action: int) -> None:
        net = self.net
        self._act([ACTION_DRIVE if i == action else -ACTION_DRIVE for i in (APPROACH, AVOID)])
        net.inject("visual", [VISUAL_DRIVE * s for s in seen])
        net.run(_ticks(net, ACTION_MS))
        net.inject("visual", 0)
        net.run(_ticks(net, AFTER_MS))
        self._act([0, 0])

    def _punish(self) -> None:
        """Each spike of `heat` weakens the eligible synapses (Eq. 5)."""
        net = self.net
        for tick in range(_ticks(net, PUNISHMENT_MS)):
            net.inject("heat", exp(-tick * net.dt_ms / DA_TAU_MS) * net.dt_ms)  # Eq. 4
            net.run(1)
        net.inject("heat", 0)

    def _act(self, drives: "list[int]") -> None:
        self.net.inject("cc_out", drives)
        self.net.inject("mbon", drives)


def present(net: "Network", seen: "Sequence[float]", circuit: str, da_ms: float = GATE_MS) -> None:
    """Show saliences of up to FULL to a rested network, with its memories frozen.

    For the non-linear circuit this also runs the DA gate, which takes `da_ms`.
    """
    if circuit not in CIRCUITS:
        raise SpikeletError('no circuit "{}"; use one of: {}'.format(circuit, ", ".join(CIRCUITS)))
    net.rest()
    for link in net.machine.plastic:  # a table of an earlier release has only GAIN
        if link.name in FLEETING:
            net.add(link.name, FLEETING[link.name])
    for memory in MEMORIES:
        net.learn(False, memory)
    net.inject("apl", APL_HOLD if circuit == "linear" else 0)
    net.inject("visual", [VISUAL_DRIVE * s for s in seen])
    if circuit == "non-linear":
        net.inject("da", DA_DRIVE)
        net.run(_ticks(net, da_ms))
        net.inject("da", 0)


def checked(net: "Network", saliences: "Sequence[float]") -> "list[float]":
    """The saliences as floats, if there is a usable one for each of the network's cues."""
    values, cues = [float(s) for s in saliences], net.size("visual")
    if len(values) != cues:
        message = "{0} saliences for a network of {1} cues; give {1}, or compile it with cues = {0}"
        raise SpikeletError(message.format(len(values), cues))
    if not all(0 <= s < float("inf") for s in values):
        raise SpikeletError("saliences must be finite and 0 or more, not {}".format(values))
    return values


def _active(seen: "list[float]") -> "list[int]":
    return [cue for cue, salience in enumerate(seen) if salience > FAINT]


def _ticks(net: "Network", ms: float) -> int:
    return int(ms / net.dt_ms + 0.5)
