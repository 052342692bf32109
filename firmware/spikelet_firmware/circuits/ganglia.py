"""Drives the Hodgkin-Huxley basal ganglia: show features, take what GPi releases, and learn Q.

Wang, Zeng and Xu (2016), Fig. 5. The network itself is networks/hh-ganglia.toml.
"""

from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Sequence

    from ..runtime import Network

PLASTIC = "cortex->q"
SETTLE_MS = 400  # for new features to reach GPi, and the striatum's inhibition to follow them
MOST_MS = 240  # of waiting for GPi to release an action
HOLD = -16  # keeps the thalamus at rest between decisions


class Ganglia:
    """Q-learning, with Q(features, action) = the sum of each feature's activity times its weight.

    `rate` is the part of an error that one correction takes away, and `discount` is what a reward
    is worth for coming one step later. A decision waits `settle_ms`, and then gives the thalamus
    at most `most_ms`. The network is never put back to rest, so it may hold other circuits too.
    """

    def __init__(
        self,
        net: "Network",
        rate: float = 0.2,
        discount: float = 0.9,
        settle_ms: int = SETTLE_MS,
        most_ms: int = MOST_MS,
    ) -> None:
        self.net = net
        self.rate = rate
        self.discount = discount
        self.settle_ms, self.most_ms = settle_ms, most_ms
        self.features = net.size("cortex")
        self.actions = net.size("q")
        self.values = [0.0] * self.actions  # each action's Q at the last decision
        self.spikes = [0] * self.actions  # of each action's part of GPi
        self.released = False  # whether GPi let the last action go, or it was taken by default
        self._has_thalamus = any(group.name == "thalamus" for group in net.machine.populations)
        self._shown = {}  # type: dict[int, float]
        self._chosen = None  # type: int | None
        net.inject("cortex", 0)

    def step(self, features: "Sequence[float] | dict[int, float]", reward: float) -> int:
        """Choose the next action, and learn from the `reward` that the last one brought."""
        shown, chosen, expected = self._shown, self._chosen, self.values
        action = self.decide(features)
        if chosen is not None:
            error = reward + self.discount * max(self.values) - expected[chosen]
            self._correct(shown, chosen, error)
        return action

    def end(self, reward: float) -> None:
        """Learn from the reward of an episode's last action, which nothing follows."""
        if self._chosen is not None:
            self.learn(reward - self.values[self._chosen])
        self._chosen = None

    def decide(self, features: "Sequence[float] | dict[int, float]") -> int:
        """The action whose thalamic neuron fires first. If GPi holds them all back, action 0.

        `features` holds activities from 0 to 1: a list of all, or a dict of those above 0.
        """
        net = self.net
        self._show(features)
        self._gate(HOLD)
        net.run(int(self.settle_ms / net.dt_ms))
        net.count("gpi")
        self.values = self._expected()
        self._gate(0)
        listened = "thalamus" if self._has_thalamus else "q"  # which never fires
        action = net.first_spike(listened, int(self.most_ms / net.dt_ms))
        counts = net.count("gpi")
        each = len(counts) // self.actions
        self.spikes = [sum(counts[i * each : (i + 1) * each]) for i in range(self.actions)]
        if not self._has_thalamus:  # a table of an earlier release
            action = self.spikes.index(min(self.spikes))
        self.released, self._chosen = action is not None, action or 0
        return self._chosen

    def learn(self, error: float) -> None:
        """Move the Q of the last decision's features and action by `rate` times `error`."""
        if self._chosen is not None:
            self._correct(self._shown, self._chosen, error)

    def _gate(self, current: float) -> None:
        if self._has_thalamus:
            self.net.inject("thalamus", current)

    def _expected(self) -> "list[float]":
        """Q, for the error of learning only. The spikes of one decision are too few to tell it."""
        values = [0.0] * self.actions
        for i in sorted(self._shown):
            for action, weight in enumerate(self.net.weights(PLASTIC, i)):
                values[action] += self._shown[i] * weight
        return values

    def _correct(self, shown: "dict[int, float]", action: int, error: float) -> None:
        power = sum(activity * activity for activity in shown.values())
        for i in sorted(shown):
            self.net.add(PLASTIC, self.rate * error * shown[i] / power, i, action)

    def _show(self, features: "Sequence[float] | dict[int, float]") -> None:
        if not isinstance(features, dict):
            if len(features) != self.features:
                message = "the cortex takes {} features, not {}"
                raise SpikeletError(message.format(self.features, len(features)))
            features = dict(enumerate(features))
        shown = {int(i): activity for i, activity in features.items() if activity}
        for i, activity in shown.items():
            if not (0 <= i < self.features and 0 <= activity <= 1):
                message = "the cortex takes features 0 to {} from 0 to 1, not feature {} at {}"
                raise SpikeletError(message.format(self.features - 1, i, activity))
        for i in sorted(set(self._shown) | set(shown)):
            self.net.inject("cortex", shown.get(i, 0), i)
        self._shown = shown
