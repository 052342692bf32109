"""From a projection's `connect` to its list of synapses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spikelet_shared import wiring
from spikelet_shared.convolution import Convolution

from .portable import Draws
from .schema import Connect
from .values import Floats

_RULES = {
    "all": wiring.ALL,
    "others": wiring.OTHERS,
    "blocks": wiring.BLOCKS,
    "cycle": wiring.CYCLE,
    "one-to-one": wiring.CYCLE,
}


@dataclass
class Rows:
    """Synapses, by source and then by target."""

    lengths: NDArray[np.int64]
    targets: NDArray[np.uint16]
    rule: int = wiring.LIST
    offset: int = 0
    order: NDArray[np.intp] | None = None  # of listed pairs: where each stood in the spec
    convolution: Convolution | None = None
    taps: NDArray[np.int32] | None = None  # of a convolution: each one's place in the kernel

    @property
    def sources(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def kernel(self, weights: ArrayLike) -> Floats | None:
        """The kernel that gives each synapse its weight, if this is a convolution and one does."""
        if self.convolution is None or self.taps is None or not len(self.taps):
            return None
        each = np.broadcast_to(weights, self.taps.shape)
        kernel = np.full(self.convolution.kernel_size(), each[0], float)
        kernel[self.taps] = each
        return kernel if (kernel[self.taps] == each).all() else None


def convolved(convolution: Convolution) -> Rows:
    lengths, targets, taps = convolution.expand(range(convolution.kernel_size()), "i")
    rows = Rows(np.array(lengths, np.int64), np.array(targets, np.uint16))
    rows.convolution, rows.taps = convolution, np.array(taps, np.int32)
    return rows


def synapse_count(how: Connect, sources: int, targets: int) -> float:
    """How many to expect, without making them."""
    if how.window:
        try:
            return how.window.between(sources, targets).most_synapses()
        except ValueError:  # which `connect` reports
            return 0
    if how.rule in _RULES:
        return wiring.count(_RULES[how.rule], sources, targets)
    return how.probability * sources * targets if how.pairs is None else len(how.pairs)


def connect(how: Connect, sources: int, targets: int, draws: Draws) -> Rows:
    """Raises ValueError with a reason."""
    if how.window:
        return convolved(how.window.between(sources, targets))
    if how.rule in _RULES:
        if how.rule == "one-to-one" and sources != targets:
            raise ValueError(f"one-to-one needs equal sizes, not {sources} and {targets}")
        if how.rule in ("blocks", "cycle") and max(sources, targets) % min(sources, targets):
            problem = f"needs one size to be a multiple of the other, not {sources} and {targets}"
            raise ValueError(f"{how.rule} {problem}")
        rule, offset = _RULES[how.rule], how.offset % targets
        lengths, rows = wiring.expand(rule, offset, sources, targets)
        return Rows(np.array(lengths, np.int64), np.array(rows, np.uint16), rule, offset)
    order = None
    if how.pairs is None:
        flat = draws.successes(sources * targets, how.probability)
    else:
        outside = ((how.pairs < 0) | (how.pairs >= (sources, targets))).any(axis=1)
        if outside.any():
            pair = how.pairs[outside][0].tolist()
            raise ValueError(f"the pair {pair} is beyond [{sources - 1}, {targets - 1}]")
        flat, order = np.unique(how.pairs[:, 0] * targets + how.pairs[:, 1], return_index=True)
        if len(flat) < len(how.pairs):
            raise ValueError("a pair is listed twice")
    counts = np.bincount(flat // targets, minlength=sources)
    return Rows(counts, (flat % targets).astype(np.uint16), order=order)
