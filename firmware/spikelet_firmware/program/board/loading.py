"""Loads a release into a small heap.

What needs much memory at once comes first: the network, and then its learned state. The modules
that did that are then freed, to make room for those that run it.
"""

import sys
from array import array

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from ... import engines
from ...system import json, make_folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .session import Session

# A Pico's stack holds only a few imports within each other, so they go from the bottom up.
FOUNDATIONS = (
    "spikelet_shared.table",
    "spikelet_firmware.memory",
    "spikelet_firmware.machine",
    "spikelet_firmware.runtime",
)


def prepare(release: "dict[str, Any]") -> None:
    """A board runs one network: the release's own."""
    for name in FOUNDATIONS:
        __import__(name)
    sys.modules["spikelet_firmware.memory"].Memory.padded = False  # as its plan has it
    engines.proven = True
    try:
        engine = engines.choose("native")[1]  # type: Any
    except SpikeletError:
        return  # the Python engine will take over, and say so
    engine.ready_plan = array("i", files.read(release["task"] + "/plan"))


def manifest_of(release: "dict[str, Any]") -> "Any":
    return json.loads(files.read(release["task"] + "/manifest.json"))


def load(releases: "list[dict[str, Any]]", restoring: bool = True) -> "tuple[Any, Session]":
    """The first release's manifest, and a session that has not begun."""
    prepare(releases[0])
    from ...runtime import Network

    folder, data = releases[0]["task"], "spikelet/data/" + releases[0]["name"]
    net = Network(folder + "/network.snn")
    _free("options", "snn", "proof")
    _trim(net)
    remarks = []  # type: list[str]
    saving = restoring and _restore(net, data, folder, remarks)
    _free("restoring")
    from .session import Session

    manifest = manifest_of(releases[0])
    return manifest, Session(net, releases, data, manifest["robot_settings"], saving, remarks)


def _restore(net: "Any", data: str, folder: str, remarks: "list[str]") -> bool:
    from ..restoring import restore

    try:
        make_folder("spikelet/data")
        make_folder(data)
    except OSError:
        pass  # each writer says so in its turn
    return restore(net, data, folder, remarks.append)


def _trim(net: "Any") -> None:
    """Let go of the code that lays a network out, and of spans that only the kernel reads."""
    machine = net.machine
    parts = (
        [net, machine, machine.memory, machine.learner] + machine.populations + machine.projections
    )
    for kind in set(type(part) for part in parts if part):
        del kind.__init__
    machine.memory.spans = net.table_bytes = None  # a log reads the table from the flash again
    for one in machine.populations if net.engine == "native" else ():
        one.parameters = one.compiled.parameters = one.marks = one.awake = one.blind_ticks = None


def _free(*names: str) -> None:
    for name in sorted(sys.modules, reverse=True):  # a package after its modules
        package, _, own = name.rpartition(".")
        if own in names and package.startswith("spikelet_"):
            del sys.modules[name]
            delattr(sys.modules[package], own)
