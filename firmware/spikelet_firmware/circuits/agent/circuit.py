"""Drives and reads the agent's neurons, which the compiler's `agent.py` lays out.

A choice takes four ticks:

1. The observation's cells fire, and go on firing. Meanwhile a copy of the last action's spike makes
   that action's value neuron fire, which marks its synapses from the last cells as eligible.
2. Each value neuron's v is the sum of its weights from the new cells.
3. For each pair of actions, a neuron fires if the second is worth more, or is a whim.
4. The one action neuron that has won all its pairs fires.
"""

from spikelet_shared import log

from ...machine import NOBODY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...runtime import Network

CELLS, VALUE, RIVALS = "agent.cells", "agent.value", "agent.rivals"
WHIMS, PACE, ACTIONS = "agent.whims", "agent.pace", "agent.actions"
WEIGHTS = CELLS + "->" + VALUE
TICKS = 4
BOUND = 0.999  # of a weight, and of its trace, times the number of grids


class Circuit:
    """A step goes straight to the machine, which spares it names and the rounding of floats."""

    def __init__(self, net: "Network", grids: int) -> None:
        self._net = net
        self._machine = machine = net.machine
        names = [group.name for group in machine.groups]
        self._cells, self._actions = names.index(CELLS), names.index(ACTIONS)
        cells, value = machine.groups[self._cells], machine.groups[names.index(VALUE)]
        self._on = int(cells.population.current_scale)  # an input of 1
        self._drive = cells.drive.view
        self._v, self._unit = value.variables[0].view, 1 / value.population.voltage_scale
        self._waiting = [self._actions, TICKS]
        self._lit = self._dark = [NOBODY] * grids
        self._weights = [link.name for link in machine.links].index(WEIGHTS)
        self.learning = machine.links[self._weights].learning.view
        self.value = 0.0  # of the last choice

    def begin(self) -> None:
        """Forget all that is eligible, and put out any cells that another `Agent` left lit."""
        self._net.rest()
        self._first_tick = self._net.ticks
        if self._lit is self._dark and any(self._drive):
            self._inject([x for i, drive in enumerate(self._drive) if drive for x in (i, 0)])

    def choices(self) -> int:
        """How many it has made since it began."""
        return (self._net.ticks - self._first_tick) // TICKS

    def darken(self) -> None:
        self._inject([x for i in self._lit if i != NOBODY for x in (i, 0)])
        self._lit = self._dark

    def explore(self, chances: "list[float]") -> None:
        self._net.inject(WHIMS, chances)

    def choose(self, cells: "list[int]") -> int:
        """The action neuron that fires, or NOBODY."""
        if cells is not self._lit:
            self._show(cells)
        ticks, action = result = self._machine.first_spike(self._actions, TICKS)
        self._net._did(log.FIRST_SPIKE, self._waiting, result)
        if ticks != TICKS:  # the task ran the network itself, and the spike was of the old cells
            self._net.rest()
            return self.choose(cells)
        self.value = self._v[action] * self._unit
        return action

    def appraise(self, cells: "list[int]") -> float:
        """What the best action would be worth, without choosing it. It ends the episode."""
        self._show(cells)
        self._net.run(TICKS - 1)
        return float(max(self._v) * self._unit)

    def finish(self) -> None:
        """Let the last choice become eligible, without making another."""
        self._net.run(TICKS - 1)

    def teach(self, amount: float) -> None:
        amount_q24 = int(amount * 16777216.0)
        self._machine.reward(self._weights, amount_q24, -24)
        self._net._did(log.REWARD, [self._weights, amount_q24, -24])

    def shrink(self, factor: float) -> None:
        self._net.scale(WEIGHTS, factor)

    def _show(self, cells: "list[int]") -> None:
        pairs = []  # type: list[int]
        on, grid = self._on, 0
        for old in self._lit:
            new = cells[grid]
            if new != old:
                pairs += (new, on) if old < 0 else (old, 0, new, on)
            grid += 1  # noqa: SIM113
        self._lit = cells
        self._inject(pairs)

    def _inject(self, pairs: "list[int]") -> None:
        if pairs:
            self._net._inject(self._cells, pairs)
