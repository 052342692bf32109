"""The board's own parts of a deploy's self-test and of `spikelet doctor`."""

import gc

from ...system import json
from ..modules import robot_module, task_module
from .loading import load, manifest_of, prepare

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SPARE_BYTES = 12 << 10  # for a pause, a watcher, and each cycle's garbage


def self_test(releases: "list[dict[str, Any]]") -> None:
    prepare(releases[0])
    from ..self_test import report

    report(releases[0]["task"], manifest_of(releases[0]))


def doctor(releases: "list[dict[str, Any]]") -> None:
    """It loads all that a run does, to see what memory is then left."""
    manifest, session = load(releases, restoring=False)
    session.uses = manifest["uses"]
    task_module(manifest)
    lines = robot_module(manifest).doctor(session, **manifest["robot_settings"])
    gc.collect()
    free = gc.mem_free()  # type: ignore[attr-defined]
    what = "memory: {} KB free beside the task".format(free >> 10)
    cure = "shrink the network; `spikelet bundle` says how, if robot.heap_kb is this board's"
    print(json.dumps([(free >= SPARE_BYTES, what, cure)] + lines))
