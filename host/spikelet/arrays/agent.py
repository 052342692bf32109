"""`spikelet.Agent`."""

from collections.abc import Iterable, Mapping
from math import ldexp
from typing import TYPE_CHECKING, Any

import numpy as np

from spikelet_firmware import agent
from spikelet_shared.errors import SpikeletError
from spikelet_shared.learning import SENSE

from ..files.text import suggest
from ..logs import policy
from ..logs.names import Names, agent_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDE = 48  # of a map, in cells
DEVIATIONS = 2.5  # from the mean to each end of an axis, if nothing else tells its range


class Agent(agent.Agent):
    __doc__ = agent.Agent.__doc__

    def plot_policy(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        at: Mapping[str, Any] = {},
        motor: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The action that it would choose, frozen, over two observations. Nothing changes in it.

        An axis may also be "change in NAME". Other observations are as in `at`, or else typical.
        """
        from ..pictures.policy import policy_map

        machine, names = self._net.machine, self._names()
        readings, changes = policy.remembered(machine.learner)
        inputs = {one.name: (i, False) for i, one in enumerate(names.observations)}
        for i, one in enumerate(names.observations):
            inputs |= {} if one.categorical else {f"change in {one.name}": (i, True)}
        x = x or next((name for name in inputs if name != y), y)
        y = y or next((name for name in inputs if name != x), x)
        axes = {}
        for name in x, y:
            index, change = inputs[_known("observation", name, inputs)]
            axes[name] = policy.axis(
                names, index, change, (changes if change else readings)[:, index], SIDE
            )
        middles = [
            [
                np.mean(one.range) // 1 if one.categorical else np.mean(one.range)
                for one in names.observations
            ]
        ]
        held = policy.typical(names, readings if len(readings) else np.array(middles))
        for name, value in at.items():
            index = self.observations.index(_known("observation", name, self.observations))
            held[index] = self._reading(index, value)
        motors = [name for name, _ in self.motors]
        output = 0 if motor is None else motors.index(_known("motor", motor, motors))

        frozen, pair = policy.Frozen(machine.table), (axes[x], axes[y])
        frozen.copy(machine)
        seen = policy.seen(*pair, *(axis.cells(readings, changes) for axis in pair))
        seen |= not len(readings)  # loaded weights come without the steps that taught them
        return policy_map(
            names, names.outputs[output], pair, frozen.choices(*pair, held)[output], seen, ax
        )

    def _names(self) -> Names:
        """Where the spec gives no range, that which the agent has found stands in."""
        machine = self._net.machine
        names = agent_names(machine.table)
        assert names
        for i, values in enumerate(np.reshape(machine.learner.senses.view, (-1, len(SENSE)))):
            sense = {field[0]: int(value) for field, value in zip(SENSE, values, strict=True)}
            mean, deviation = (
                ldexp(sense[k], sense["exponent"] - 154) for k in ("mean_q5", "deviation_q5")
            )
            if not (one := names.observations[i]).range:
                reach = DEVIATIONS * deviation if sense["samples"] > 1 and deviation else 1
                names.observations[i] = one._replace(range=(mean - reach, mean + reach))
        return names


def _known(kind: str, name: Any, known: Iterable[str]) -> str:
    if name not in list(known):
        raise SpikeletError(f'the agent has no {kind} "{name}"{suggest(str(name), known)}')
    return str(name)
