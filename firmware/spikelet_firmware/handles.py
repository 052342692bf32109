"""Handles: a network's parts, looked up once. They take integer steps, rounded once too.

They are the quick way into a `Network`, and the recorder sees them as it sees any other call.
"""

from spikelet_shared import log
from spikelet_shared.fixed import FINE_BITS

from .inputs import in_parts, to_steps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol  # novermin

    from .machine import Machine

    class Owner(Protocol):  # novermin
        """What a handle needs of its `Network`."""

        @property
        def machine(self) -> Machine: ...

        @property
        def recorder(self) -> object: ...

        @property
        def used(self) -> bool: ...

        def enter(self, operation: int, arguments: "Any", result: "Any" = ()) -> None: ...


class PopulationHandle:
    """What `Network.population` returns. Its `state` is only for reading."""

    def __init__(self, net: "Owner", index: int) -> None:
        self._net, self.index = net, index
        self.state = net.machine.named_populations[index]

    def steps(self, value: float) -> int:
        """An input, as `inject_steps` takes it."""
        return to_steps(value, self.state.compiled.current_scale)

    def inject_steps(self, pairs: "Any") -> None:
        """Set some neurons' inputs, from a flat list: a neuron, its steps, the next neuron..."""
        net = self._net
        net.machine.inject(self.index, pairs)
        if net.recorder is not None or not net.used:
            net.enter(log.INJECT, [self.index] + list(pairs))

    def wait(self, ticks: int) -> "list[int]":
        """Run until a neuron fires, for up to 1,000 ticks: [the ticks run, that neuron or -1]."""
        net = self._net
        result = net.machine.first_spike(self.index, ticks)
        if net.recorder is not None or not net.used:
            net.enter(log.FIRST_SPIKE, [self.index, ticks], result)
        return result


class ProjectionHandle:
    """What `Network.projection` returns. Its `state` is only for reading."""

    def __init__(self, net: "Owner", index: int) -> None:
        self._net, self.index = net, index
        self.state = net.machine.named_projections[index]

    def factor(self, value: float) -> "tuple[int, ...]":
        """A factor from 0 to below 8, as `scale_by` takes it."""
        return in_parts(value, 1 << FINE_BITS, 1 << 15, self._net.machine.table.version)

    def scale_by(self, factor: "tuple[int, ...]", source: int = -1, target: int = -1) -> None:
        """Multiply the weights from one source to one target, where -1 stands for any."""
        net, arguments = self._net, (self.index, source, target) + factor
        net.machine.scale(*arguments)
        if net.recorder is not None or not net.used:
            net.enter(log.SCALE, arguments)

    def reward_steps(self, amount: int, exponent: int) -> None:
        """Reward with amount * 2**exponent. The amount is a whole number within 31 signed bits."""
        net = self._net
        net.machine.reward(self.index, amount, exponent)
        if net.recorder is not None or not net.used:
            net.enter(log.REWARD, [self.index, amount, exponent])
