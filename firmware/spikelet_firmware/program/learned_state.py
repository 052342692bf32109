"""Keeps what a robot has learned, across runs and releases. No learned state is ever deleted.

learned.snnw             that of the network which ran last
learned-aside-N.snnw     another network's, until that network comes back
learned-replaced-N.snnw  what a bundle's own learned state took the place of
"""

from spikelet_shared import files
from spikelet_shared.codec import checksum
from spikelet_shared.errors import SpikeletError

from ..system import Series
from .disk.jobs import BEGIN, COMMIT, EXTEND, REPLACE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any  # noqa: F401

    from ..runtime import Network
    from .disk import Disk


WEIGHTS_A_TURN = 16384  # of an agent, for each time that a save is due


def takes(net: "Network", path: str) -> bool:
    """Load learned state, if it is this network's."""
    try:
        net.load(path)
    except SpikeletError:
        return False
    return True


class LearnedState:
    def __init__(self, net: "Network", data: str, say: "Callable[[str], None]") -> None:
        self._net, self._data, self._say = net, data, say
        self.path = data + "/learned.snnw"
        self._saved = None  # type: list[bytes] | None  # None: there is nothing to save, or no place
        self._failing = False
        self._chunks = None  # type: Any  # what is left of an agent's save
        self._exponent = self._pause = 0

    def restore(self, release: str) -> None:
        if not (self._net.machine.plastic or self._net.machine.learner):
            return
        try:
            self._find()
            self._adopt(release)
        except (OSError, SpikeletError) as error:
            self._say("what this run learns will not be saved: {}".format(error))
        else:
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

    def _find(self) -> None:
        aside = Series(self._data, "learned-aside-", ".snnw")
        candidates = aside.paths()
        if files.exists(self.path):
            try:
                self._net.load(self.path)
                self._keep_for_a_rollback(aside)
                return
            except SpikeletError as error:
                place = aside.next_path()
                files.rename(self.path, place)
                self._say("{}; it is set aside as {}".format(error, place))
        while candidates:
            path = candidates.pop()
            if takes(self._net, path):
                files.rename(path, self.path)
                self._say("took back what this network had learned, from " + path)
                return

    def _keep_for_a_rollback(self, aside: Series) -> None:
        """An agent's weights from version 0.1 are about to be saved as that cannot read."""
        if self._net.machine.learner:
            with open(self.path, "rb") as stream:
                earlier = stream.read(5)[4] < 3
            if earlier:
                files.rename(self.path, aside.next_path())
                files.replace(self.path, self._net.machine.save())

    def _adopt(self, release: str) -> None:
        """Start from the release's own learned state, the first time that it runs."""
        source, ledger = release + "/learned.snnw", self._data + "/adopted"
        if not files.exists(source):
            return
        offered = files.read(source)
        line = "{} {}\n".format(release.split("/")[-1], checksum(offered[:-4])).encode("utf-8")
        adopted = files.read(ledger) if files.exists(ledger) else b""
        if b"\n" + line in b"\n" + adopted:
            return
        self._net.load(source)
        older = files.read(self.path) if files.exists(self.path) else None
        if older != offered:
            if older:
                place = Series(self._data, "learned-replaced-", ".snnw").next_path()
                files.replace(place, older)
                self._say("starting from the bundle's learned state; the older is " + place)
            files.replace(self.path, offered)
        files.replace(ledger, adopted + line)
