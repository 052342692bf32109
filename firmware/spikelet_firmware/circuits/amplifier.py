"""The fly's DA-GABA-MB loop by itself: n saliences in, one clear choice out.

Zhao et al. (2020), Figs. 2 and 3. The network is networks/drosdecma.toml, with cues = n.
"""

from spikelet_shared.errors import SpikeletError

from .drosdecma import FULL, GATE_MS, SETTLE_MS, checked, present

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..runtime import Network

MANNERS = ("non-linear", "linear", "apl-only", "uniform")
COUNT_MS = 200
DRAW_RATE = 0.05  # spikes per tick in all: low, so that the race is seldom tied
DRAW_TICKS = 1000  # the race goes on this long once in 10**22


class Amplifier:
    """Follows cue i with chance t_i / sum(t), where t counts each cue's spikes.

    They are the Kenyon cells' spikes, which in the "non-linear" manner come almost all from the
    most salient cue. The other manners are the paper's controls: "apl-only" has no dopamine,
    "linear" counts in the central complex, and "uniform" treats all cues above 0 alike.
    """

    def __init__(self, net: "Network", manner: str = "non-linear") -> None:
        if manner not in MANNERS:
            raise SpikeletError('no manner "{}"; use one of: {}'.format(manner, ", ".join(MANNERS)))
        self.net = net
        self.manner = manner
        self.spikes = [0] * net.size("visual")  # t, at the last choice

    def choose(self, saliences: "Sequence[float]") -> "int | None":
        """The index of the cue to follow, or None if all are 0. Only their ratios matter."""
        values = checked(self.net, saliences)
        if self.manner == "uniform":
            values = [float(s > 0) for s in values]
        top = max(values)
        self.spikes = self._count([s / top * FULL for s in values]) if top else [0] * len(values)
        return self._draw() if any(self.spikes) else None

    def _count(self, seen: "list[float]") -> "list[int]":
        net = self.net
        circuit = "linear" if self.manner == "uniform" else self.manner
        layer = "cc_in" if circuit == "linear" else "kc"
        settled = net.ticks + int((GATE_MS + SETTLE_MS) / net.dt_ms)
        present(net, seen, circuit)
        if layer == "kc":
            net.run(settled - net.ticks)
        net.count(layer)
        net.run(int(COUNT_MS / net.dt_ms))
        return net.count(layer)

    def _draw(self) -> "int | None":
        net, total = self.net, sum(self.spikes)
        net.inject("draw", [DRAW_RATE * t / total for t in self.spikes])
        winner = net.first_spike("draw", DRAW_TICKS)
        net.inject("draw", 0)
        return winner
