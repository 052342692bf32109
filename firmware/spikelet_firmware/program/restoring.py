"""Takes up what a robot has learned, across runs and releases. No learned state is ever deleted.

learned.snnw             that of the network which ran last
learned-aside-N.snnw     another network's, until that network comes back
learned-replaced-N.snnw  what a bundle's own learned state took the place of
"""

from spikelet_shared import files
from spikelet_shared.codec import checksum
from spikelet_shared.errors import SpikeletError

from ..system import Series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..runtime import Network

LEARNED = "/learned.snnw"


def restore(net: "Network", data: str, release: str, say: "Callable[[str], None]") -> bool:
    """Returns whether what it learns from here on is to be saved."""
    if not (net.machine.plastic or net.machine.learner):
        return False
    try:
        _find(net, data, say)
        _adopt(net, data, release, say)
    except (OSError, SpikeletError) as error:
        say("what this run learns will not be saved: {}".format(error))
        return False
    return True


def takes(net: "Network", path: str) -> bool:
    """Load learned state, if it is this network's."""
    try:
        net.load(path)
    except SpikeletError:
        return False
    return True


def _find(net: "Network", data: str, say: "Callable[[str], None]") -> None:
    own, aside = data + LEARNED, Series(data, "learned-aside-", ".snnw")
    candidates = aside.paths()
    if files.exists(own):
        try:
            net.load(own)
            _keep_for_a_rollback(net, own, aside)
            return
        except SpikeletError as error:
            place = aside.next_path()
            files.rename(own, place)
            say("{}; it is set aside as {}".format(error, place))
    while candidates:
        path = candidates.pop()
        if takes(net, path):
            files.rename(path, own)
            say("took back what this network had learned, from " + path)
            return


def _keep_for_a_rollback(net: "Network", own: str, aside: Series) -> None:
    """An agent's weights from version 0.1 are about to be saved as that cannot read."""
    if net.machine.learner:
        with open(own, "rb") as stream:
            earlier = stream.read(5)[4] < 3
        if earlier:
            files.rename(own, aside.next_path())
            files.replace(own, net.machine.save())


def _adopt(net: "Network", data: str, release: str, say: "Callable[[str], None]") -> None:
    """Start from the release's own learned state, the first time that it runs. A board has room
    for only one of these files at a time."""
    own, source, ledger = data + LEARNED, release + LEARNED, data + "/adopted"
    if not files.exists(source):
        return
    offered = _mark(source)
    line = "{} {}\n".format(release.split("/")[-1], offered).encode("utf-8")
    adopted = files.read(ledger) if files.exists(ledger) else b""
    if b"\n" + line in b"\n" + adopted:
        return
    net.load(source)
    older = _mark(own) if files.exists(own) else None
    if older != offered:
        if older is not None:
            place = Series(data, "learned-replaced-", ".snnw").next_path()
            files.replace(place, files.read(own))
            say("starting from the bundle's learned state; the older is " + place)
        files.replace(own, files.read(source))
    files.replace(ledger, adopted + line)


def _mark(path: str) -> int:
    """Without the file's own CRC, with which all would come to the same."""
    return checksum(memoryview(files.read(path))[:-4])
