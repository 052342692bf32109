"""Fig. 8 of the BDM-SNN paper: flights through the window, against an actor-critic."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.bdm import Bdm
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import window
from spikelet_firmware.tasks.approach import Approach
from spikelet_firmware.vision.gate import gate_finder

from ...worlds.drone.window import CORNER_NAMES, WindowWorld
from ..evidence import CONTROL, Claim, exceeds, judge, tally, tuned, with_interval
from ..study import Study, built

FLIGHTS = 8
RATE, DISCOUNT, TEMPERATURE = 0.5, 0.5, 0.1


class ActorCritic(Bdm):
    """Stands for the paper's PFC-BG model, and runs no neuron.

    It has the same states and the same reward, Eq. 8. A table of values gives the error of each
    step, which corrects that table and a table of preferences. Actions are drawn by softmax.
    """

    def __init__(self, net: Network, margin: float, seed: int) -> None:
        super().__init__(net, margin)
        self._rng = np.random.default_rng(seed)
        self._values = np.zeros(self.states)
        self._preferences = np.zeros((self.states, self.actions))
        self._judged: tuple[int, int, float] | None = None

    def reinforce(self, good: bool) -> None:
        if self._chosen:
            self._judged, self._chosen = (*self._chosen, 1 if good else -1), None

    def decide(self, state: int) -> int:
        self._learn(self._values[state])
        odds = np.exp((self._preferences[state] - self._preferences[state].max()) / TEMPERATURE)
        action = int(self._rng.choice(self.actions, p=odds / odds.sum()))
        self._chosen = state, action
        return action

    def land(self) -> None:
        self._learn(0)
        self._chosen = None

    def _learn(self, next_value: float) -> None:
        if self._judged:
            (state, action, reward), self._judged = self._judged, None
            error = reward + DISCOUNT * next_value - self._values[state]
            self._values[state] += RATE * error
            self._preferences[state, action] += RATE * error


def fly(spiking: bool, seed: int) -> NDArray[Any]:
    """[flight, (success, steps, shortest)], from each corner in turn."""
    net, world, rows = Network(built("bdm"), seed), WindowWorld(seed), []
    critic = ActorCritic(net, window.MARGIN, seed)
    for flight in range(FLIGHTS):
        brain = Bdm(net, window.MARGIN) if spiking else critic
        window.fly(brain, Approach(net, world.start(flight), gate_finder()))
        critic.land()
        rows.append([world.outcome()[key] for key in ("success", "steps", "shortest")])
    return np.array(rows, float)


def reproduce(study: Study) -> Iterator[Claim]:
    runs = {
        name: np.array(study.over(name, partial(fly, spiking), study.seeds(8, quick=2))).T
        for name, spiking in (("BDM-SNN", True), ("actor-critic", False))
    }  # each [measure, flight, seed]
    with study.figure("fig8", "Fig. 8: steps from each corner (mean and SD)") as axes:
        for i, (name, (_, steps, _)) in enumerate(runs.items()):
            corners = np.hstack(np.split(steps, FLIGHTS // len(CORNER_NAMES)))
            x = np.arange(len(CORNER_NAMES)) + i / 10
            axes.errorbar(x, corners.mean(1), corners.std(1), fmt="so"[i], capsize=4, label=name)
        axes.set_xticks(range(len(CORNER_NAMES)), CORNER_NAMES)
        axes.set(ylabel="steps", ylim=0)
    (success, steps, shortest), (_, their_steps, _) = runs.values()
    ratios = steps / shortest
    yield judge(
        "The drone learns to fly through the window from each corner",
        "section 3.1",
        f"{tally(success, 'flights')}; the first takes {with_interval(ratios[0], 2)} x the "
        f"shortest path, flights 5 to 8 {with_interval(ratios[4:].mean(0), 2)} x",
        success.mean() >= 0.95,
        tuned("the reward's margin and slope"),
    )
    ours, theirs = steps.mean(0), their_steps.mean(0)
    yield judge(
        "It needs fewer steps than an actor-critic without spikes",
        "Fig. 8",
        f"{with_interval(ours)} against {with_interval(theirs)} steps a flight, "
        f"in {len(ours)} seeds",
        exceeds(theirs - ours),
        CONTROL,
    )
