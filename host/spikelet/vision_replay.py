"""Runs a task's vision again on the frames in a log, and compares it with what was seen then.

A task takes part by having `see(*images) -> dict`, and by putting that in a "sight" note.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2

from spikelet_firmware.playback import Playback
from spikelet_firmware.robots import frame_log
from spikelet_shared import log
from spikelet_shared.errors import SpikeletError

from . import scenarios
from .notes import read_note


def replay_vision(path: Path, task: str | None = None) -> dict[str, Any]:
    """How many `frames` were looked at again, and the `differing` ones."""
    frames, differing = 0, []
    see, entry = None, None
    with Playback(str(path)) as playback:
        for operation, data, _ in playback.entries:
            if operation == log.FRAME:
                entry = data
            if operation != log.NOTE:
                continue
            kind, facts = read_note(playback, data)
            if kind == "about":
                see = _vision(path, facts, task)
            elif kind == "sight" and see and entry:
                images = frame_log.decode(entry, str(path))
                try:
                    now = json.loads(json.dumps(see(*images)))
                except (TypeError, ValueError, cv2.error) as error:
                    problem = f"the task's vision cannot take frame {frames}: {error}"
                    raise playback.reader.fail(problem) from error
                then = {key: facts.get(key) for key in now}
                if now != then:
                    differing.append({"frame": frames, "then": then, "now": now})
                frames, entry = frames + 1, None
    if not frames:
        raise SpikeletError(f"{path}: it holds no frames; fly with --option robot.frames_mb=50")
    return {"frames": frames, "differing": differing}


def _vision(path: Path, about: dict[str, Any], task: str | None) -> Callable[..., Any]:
    """A log can name only a built-in task, so that opening one never runs a stranger's code."""
    name, settings = str(about.get("task")), about.get("task_settings")
    if task is None and name not in scenarios.BUILT_IN:
        raise SpikeletError(f"{path}: it is not of a built-in task; name the project with --task")
    scenario = scenarios.find(task) if task else scenarios.BUILT_IN[name]
    return scenario.vision(settings if isinstance(settings, dict) else {})
