"""Lays a table out in three flat buffers, which every engine advances in place."""

from spikelet_shared import prng

from .layout import EPOCH, LANES, REMAINDER, WIDTHS, Layout, Span, zeros
from .population import PopulationState
from .projection import ProjectionState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any  # noqa: F401

    from spikelet_shared.table import Projection, Table

__all__ = [
    "EPOCH",
    "LANES",
    "REMAINDER",
    "WIDTHS",
    "Memory",
    "PopulationState",
    "ProjectionState",
    "Span",
]
SLACK = 256  # values after the last span, which the kernel may read and not use


class Memory(Layout):
    """`words`, `shorts` and `weights`, and the spans within them."""

    padded = True  # for vectors, which a board does without

    def __init__(self, table: "Table") -> None:
        Layout.__init__(self, table.version)
        self.tie_breaker = self.variable("", "tie breaker", "i", 1, 0, prng.MODULUS)
        depths, self.populations = table.history_depths(), []
        for i, compiled in enumerate(table.populations):
            self.populations.append(PopulationState(self, compiled, depths[i]))
        self.projections = [self._projection(compiled) for compiled in table.projections]
        self.learner = None  # type: Any
        if table.learner:
            from ..learner import LearnerState

            self.learner = LearnerState(self, table, self.populations)

        transients, slack = self.place(self.padded), SLACK * self.padded
        buffers = {code: zeros(code, used + slack) for code, used in self._used.items()}
        self.words, self.shorts, self.weights = buffers["i"], buffers["H"], buffers["h"]
        skipped = _to_boundary(self.words)
        for span in self.spans:
            if span.code == "i":
                span.at += skipped
            span.view = memoryview(buffers[span.code])[span.at : span.at + span.size]
            if span.start is not None:
                span.refill()
                if not span.name:  # a constant, which is never filled again
                    del span.start
        self.at_rest = []  # type: list[tuple[Any, Any]]  # a view, and what it is at rest
        for code in "iH":
            first, end = _extent(transients, code)
            view, start = memoryview(buffers[code]), memoryview(buffers[code][:end])
            self.at_rest.append((view[first:end], start[first:]))
            for part in self.populations:
                first, end = _extent(part.transients, code)
                part.at_rest.append((view[first:end], start[first:end]))

    def place(self, padded: bool) -> "list[Span]":
        """Give each span its `at`. Returns the transients, which come first, so that one copy for
        each buffer puts all at rest."""
        parts = self.populations + self.projections
        transients = [span for part in parts for span in part.transients]
        self._used = {"i": 0, "H": 0, "h": 0}
        for span in self.spans:
            span.at = -1
        for span in transients + self.spans:
            if span.at < 0:
                span.at = self._used[span.code]
                lanes = LANES if span.size <= LANES else 2 * LANES  # for the kernel's packed.c
                self._used[span.code] += (span.size + lanes - 1) & -lanes if padded else span.size
        return transients

    def _projection(self, compiled: "Projection") -> ProjectionState:
        """A rule's module is imported, and bundled, only for a table that uses it."""
        projection = ProjectionState(self, compiled, self.populations)
        if compiled.stdp and compiled.stdp.exact:
            from ..plasticity.exact_stdp import ExactRule

            projection.stdp = ExactRule(self, projection, self.populations)
        elif compiled.stdp:
            from ..plasticity.stdp import Rule

            projection.stdp = Rule(self, projection)
        return projection

    def rest(self) -> None:
        """Refill the transients of every population and projection."""
        for view, start in self.at_rest:
            view[:] = start

    def state_bytes(self) -> int:
        return sum(span.size * WIDTHS[span.code] for span in self.state)

    def total_bytes(self) -> int:
        return sum(used * WIDTHS[code] for code, used in self._used.items())


def _extent(spans: "list[Span]", code: str) -> "tuple[int, int]":
    """Where those of some neighbouring spans that are in one buffer start and end."""
    alike = [span for span in spans if span.code == code]
    return alike[0].at, alike[-1].at + alike[-1].size


def _to_boundary(words: "array[int]") -> int:
    """How many words to skip, so that no vector of them straddles two cache lines."""
    return -words.buffer_info()[0] // 4 % LANES if hasattr(words, "buffer_info") else 0
