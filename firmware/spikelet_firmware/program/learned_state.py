"""Saves what a robot learns, in the background."""

from .disk.jobs import BEGIN, COMMIT, EXTEND, REPLACE
from .restoring import LEARNED, restore

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any  # noqa: F401

    from ..runtime import Network
    from .disk import Disk


WEIGHTS_A_TURN = 16384  # of an agent, for each time that a save is due


class LearnedState:
    def __init__(self, net: "Network", data: str, say: "Callable[[str], None]") -> None:
        self._net, self._data, self._say = net, data, say
        self.path = data + LEARNED
        self._saved = None  # type: list[bytes] | None  # None: there is nothing to save, or no place
        self._failing = False
        self._chunks = None  # type: Any  # what is left of an agent's save
        self._exponent = self._pause = 0

    def restore(self, release: str) -> None:
        if restore(self._net, self._data, release, self._say):
            self._saved = self._weights()

    def stop_saving(self) -> None:
        self._saved = None

    def save(self, disk: "Disk", last: bool = False) -> bool:
        """Store the weights if they have changed. An agent's are many, so they go a chunk in each
        cycle, and the less often the more they are. Returns whether `go_on` has chunks to post."""
        machine, self._pause = self._net.machine, self._pause - 1
        if self._chunks is not None:
            if not last:
                return True
            self._saved, self._chunks = self._saved and [], None
        if self._saved is None or (self._pause > 0 and not last):
            return False
        weights = self._weights()
        if weights == self._saved:
            return False
        self._saved = weights
        if not machine.learner:
            disk.post(REPLACE, self.path, machine.save())
            return False
        self._chunks, self._exponent = machine.saving(), machine.learner.tallied("exponent")
        self._pause = machine.learner.weights.size // WEIGHTS_A_TURN
        disk.post(BEGIN, self.path)
        while last and self.go_on(disk):
            pass
        return not last

    def go_on(self, disk: "Disk") -> bool:
        """Post one chunk, and say whether more follow. Each weight is then one that it had within
        those seconds, which is as good as any, unless their scale has changed meanwhile."""
        for chunk in self._chunks or ():
            disk.post(EXTEND, self.path, chunk)
            return True
        if self._chunks is not None:
            if self._exponent == self._net.machine.learner.tallied("exponent"):
                disk.post(COMMIT, self.path)
            else:
                self._saved, self._pause = self._saved and [], 0
        self._chunks = None
        return False

    def save_failed(self, problem: str) -> None:
        """The next `save` tries again."""
        self._saved = []
        if not self._failing:
            self._failing = True
            self._say("learning is not being saved; is the disk full? " + problem)

    def _weights(self) -> "list[bytes]":
        """An agent's tally changes with each step that it learns from."""
        machine = self._net.machine
        spans = [one.weights for one in machine.plastic]
        return [
            bytes(one.view)
            for one in spans + (machine.learner.found[:1] if machine.learner else [])
        ]
