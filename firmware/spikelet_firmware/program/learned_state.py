"""Keeps what a robot has learned, across runs and releases. No learned state is ever deleted.

learned.snnw             that of the network which ran last
learned-aside-N.snnw     another network's, until that network comes back
learned-replaced-N.snnw  what a bundle's own learned state took the place of
"""

from spikelet_shared import files
from spikelet_shared.codec import checksum
from spikelet_shared.errors import SpikeletError

from ..system import Series
from .disk.jobs import REPLACE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..runtime import Network
    from .disk import Disk


class LearnedState:
    def __init__(self, net: "Network", data: str, say: "Callable[[str], None]") -> None:
        self._net, self._data, self._say = net, data, say
        self.path = data + "/learned.snnw"
        self._saved = None  # type: list[bytes] | None  # None: there is nothing to save, or no place
        self._failing = False

    def restore(self, release: str) -> None:
        if not self._net.machine.plastic:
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

    def save(self, disk: "Disk") -> None:
        """Store the weights if they have changed."""
        weights = self._weights()
        if self._saved is not None and weights != self._saved:
            self._saved = weights
            disk.post(REPLACE, self.path, self._net.machine.save())

    def save_failed(self, problem: str) -> None:
        """The next `save` tries again."""
        self._saved = []
        if not self._failing:
            self._failing = True
            self._say("learning is not being saved; is the disk full? " + problem)

    def _weights(self) -> "list[bytes]":
        return [bytes(link.weights.view) for link in self._net.machine.plastic]

    def _find(self) -> None:
        aside = Series(self._data, "learned-aside-", ".snnw")
        candidates = aside.paths()
        if files.exists(self.path):
            try:
                self._net.load(self.path)
                return
            except SpikeletError as error:
                place = aside.next_path()
                files.rename(self.path, place)
                self._say("{}; it is set aside as {}".format(error, place))
        while candidates:
            path = candidates.pop()
            try:
                self._net.load(path)
            except SpikeletError:
                continue
            files.rename(path, self.path)
            self._say("took back what this network had learned, from " + path)
            return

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
