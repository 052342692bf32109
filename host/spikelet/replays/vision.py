"""Runs a task's vision again on the frames in a log, and compares it with what was seen then.

A task takes part by having `see(*images) -> dict`, and by putting that in a "sight" note.
One that tracks also notes `last`, what it knew before the frame, and `see` gets that back.
"""

import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2

from spikelet_firmware.logs.playback import Playback
from spikelet_firmware.robots.camera import frame_log
from spikelet_firmware.vision.box import Box, Image
from spikelet_firmware.vision.stereo.obstacles import survey
from spikelet_shared import log
from spikelet_shared.errors import SpikeletError

from ..logs.notes import read_note
from ..simulation import scenarios

KNOWN = "last", "part", "view_deg"  # what `see` gets back from the note, if it takes them
OVERLAP = 0.5  # intersection over union, from which two boxes are round the same thing
RIM = 0.32  # of a pair's width and height, at each border, is not the way ahead
SLIVER = 1 / 16  # of the image's longer side: detectors may differ on so little at an edge


def replay_vision(path: Path, task: str | None = None) -> dict[str, Any]:
    """How many `frames` were looked at again, the `differing` ones, and whether that is `exact`.

    It is not if the log was made with another version of the built-in detectors.
    """
    frames, differing = 0, []
    see, entry, exact = None, None, True
    with Playback(str(path)) as playback:
        for operation, data, _ in playback.entries:
            if operation == log.FRAME:
                entry = data
            if operation != log.NOTE:
                continue
            kind, facts = read_note(playback, data) or ("", {})
            if kind == "about":
                scenario, settings = _scenario(path, facts, task), facts.get("task_settings")
                see = scenario.vision(settings if isinstance(settings, dict) else {})
                exact = bool(scenario.folder) or facts.get("vision") == log.VISION
            elif kind == "sight" and see and entry:
                images = frame_log.decode(entry, str(path))
                try:
                    now = json.loads(json.dumps(_look(see, images, facts)))
                except (TypeError, ValueError, OverflowError, cv2.error) as error:
                    problem = f"the task's vision cannot take frame {frames}: {error}"
                    raise playback.reader.fail(problem) from error
                then = {key: facts.get(key) for key in now}
                if not (now == then if exact else _alike(facts, now, images)):
                    differing.append({"frame": frames, "then": then, "now": now})
                frames, entry = frames + 1, None
    if not frames:
        raise SpikeletError(f"{path}: it holds no frames; fly with --option robot.frames_mb=50")
    return {"frames": frames, "differing": differing, "exact": exact}


def _scenario(path: Path, about: dict[str, Any], task: str | None) -> scenarios.Scenario:
    """A log can name only a built-in task, so that opening one never runs a stranger's code."""
    name = str(about.get("task"))
    if task is None and name not in scenarios.BUILT_IN:
        raise SpikeletError(f"{path}: it is not of a built-in task; name the project with --task")
    return scenarios.find(task) if task else scenarios.BUILT_IN[name]


def _look(see: Callable[..., Any], images: list[Image], facts: dict[str, Any]) -> Any:
    taken = inspect.signature(see).parameters
    return see(*images, **{key: facts[key] for key in KNOWN if key in facts and key in taken})


def _alike(then: Any, now: Any, images: list[Image], key: str = "") -> bool:
    """Whether two detectors saw the same thing, going by what both of them tell."""
    if isinstance(then, dict) and isinstance(now, dict):
        if now.get("way") == "clear" and _is_box(then.get("box")) and _is_still_seen(then, images):
            return True
        shared = (then.keys() & now.keys()) - {"corners"}
        return all(_alike(then[name], now[name], images, name) for name in shared)
    boxes = [Box(*value) for value in (then, now) if _is_box(value)]
    if key == "box" and len(boxes) == 2:
        return _overlap(*boxes) >= OVERLAP or all(_is_sliver(box, images) for box in boxes)
    if key == "box" and boxes and None in (then, now):
        return _is_sliver(boxes[0], images)
    return bool(then == now)


def _is_still_seen(then: dict[str, Any], images: list[Image]) -> bool:
    """An earlier detector's way took in obstacles beside the drone's lane, and beyond it."""
    patches = survey(*images).patches
    return any(_overlap(Box(*then["box"]), patch.box) >= OVERLAP for patch in patches)


def _is_box(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 4 and all(type(v) is int for v in value)


def _is_sliver(box: Box, images: list[Image]) -> bool:
    """Whether it barely reaches into what is searched: one image whole, or a pair's way ahead."""
    rows, columns = images[0].shape[:2]
    rim = RIM if len(images) == 2 else 0
    left, up, right, down = box.margins(images[0])
    across = min(left, right) + box.width - rim * columns
    return bool(min(across, min(up, down) + box.height - rim * rows) <= SLIVER * max(rows, columns))


def _overlap(a: Box, b: Box) -> float:
    width = min(a.x + a.width, b.x + b.width) - max(a.x, b.x)
    height = min(a.y + a.height, b.y + b.height) - max(a.y, b.y)
    both = max(width, 0) * max(height, 0)
    return both / max(a.width * a.height + b.width * b.height - both, 1)
