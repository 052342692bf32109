"""Drives and reads the agent's neurons, which the compiler's `agent.py` lays out.

A choice takes four ticks:

1. The observation's tiles fire, and go on firing. Meanwhile a copy of the last action's spike makes
   that action's value neuron fire, which marks its synapses from the last tiles as eligible.
2. Each value neuron's v is the sum of its weights from the new tiles.
3. For each pair of actions, a neuron fires if the second is worth more, or is explored.
4. The one action neuron that has won all its pairs fires.
"""

from ..machine import NOBODY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..runtime import Network

TILES, VALUE, RIVALS = "agent.cells", "agent.value", "agent.rivals"
EXPLORATION, PACE, ACTIONS = "agent.whims", "agent.pace", "agent.actions"
WEIGHTS = TILES + "->" + VALUE
TICKS = 4
BOUND = 0.999  # of a weight, and of its trace, times the number of tilings


class Circuit:
    def __init__(self, net: "Network", tilings: int) -> None:
        self._net = net
        self._tiles, self._actions = net.population(TILES), net.population(ACTIONS)
        self._weights, value = net.projection(WEIGHTS), net.population(VALUE).state
        self._on = int(self._tiles.state.compiled.current_scale)  # an input of 1
        self._drive = self._tiles.state.drive.view
        self._v, self._unit = value.variables[0].view, 1 / value.compiled.voltage_scale
        self._active = self._inactive = [NOBODY] * tilings
        self.learning = self._weights.state.learning.view
        self.value = 0.0  # of the last choice

    def begin(self) -> None:
        """Forget all that is eligible, and clear any inputs that another `Agent` left."""
        self._net.rest()
        self._first_tick = self._net.ticks
        if self._active is self._inactive and any(self._drive):
            self._inject([x for i, drive in enumerate(self._drive) if drive for x in (i, 0)])

    def choices(self) -> int:
        """How many it has made since it began."""
        return (self._net.ticks - self._first_tick) // TICKS

    def clear_inputs(self) -> None:
        self._inject([x for i in self._active if i != NOBODY for x in (i, 0)])
        self._active = self._inactive

    def explore(self, chances: "list[float]") -> None:
        self._net.inject(EXPLORATION, chances)

    def choose(self, tiles: "list[int]") -> int:
        """The action neuron that fires, or NOBODY."""
        if tiles is not self._active:
            self._show(tiles)
        ticks, action = self._actions.wait(TICKS)
        if ticks != TICKS:  # the task ran the network itself, and the spike was of the old tiles
            self._net.rest()
            return self.choose(tiles)
        self.value = self._v[action] * self._unit
        return action

    def appraise(self, tiles: "list[int]") -> float:
        """What the best action would be worth, without choosing it. It ends the episode."""
        self._show(tiles)
        self._net.run(TICKS - 1)
        return float(max(self._v) * self._unit)

    def finish(self) -> None:
        """Let the last choice become eligible, without making another."""
        self._net.run(TICKS - 1)

    def update(self, amount: float) -> None:
        self._weights.reward_steps(int(amount * 16777216.0), -24)

    def shrink(self, factor: float) -> None:
        self._net.scale(WEIGHTS, factor)

    def _show(self, tiles: "list[int]") -> None:
        pairs = []  # type: list[int]
        on, tiling = self._on, 0
        for old in self._active:
            new = tiles[tiling]
            if new != old:
                pairs += (new, on) if old < 0 else (old, 0, new, on)
            tiling += 1  # noqa: SIM113
        self._active = tiles
        self._inject(pairs)

    def _inject(self, pairs: "list[int]") -> None:
        if pairs:
            self._tiles.inject_steps(pairs)
