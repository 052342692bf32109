"""Whether the camera opens, and gives a picture that changes."""

import time
from contextlib import closing
from typing import Any

from spikelet_shared.errors import SpikeletError

from ...camera.device import Camera, open_camera, stored_calibration
from .port import Check

WATCH_S, SLOWEST_FPS = 1.0, 5


def examine_camera(settings: dict[str, Any], data: str) -> list[Check]:
    stereo, calibration = settings.get("stereo"), settings.get("calibration")
    try:
        with closing(open_camera(settings["camera"], stereo, calibration, data)) as camera:
            checks = [_frames(camera)]
    except SpikeletError as error:
        what, _, cure = str(error).partition("; ")
        return [(False, what, cure or "check robot.camera and robot.calibration")]
    if stereo is not None and camera.live:
        known = calibration or stored_calibration(data)
        checks.append(
            (bool(known), f"stereo calibration: {known or 'none'}", "`spikelet calibrate`")
        )
    return checks


def _frames(camera: Camera) -> Check:
    first = camera.newest()
    assert first  # or it would not have opened
    what = "camera: {1} x {0}".format(*first.images[0].shape)
    if not camera.live:
        return True, what + ", a recording", ""
    time.sleep(WATCH_S)
    last = camera.newest() or first
    fps = (last.number - first.number) / WATCH_S
    if fps and all((old == new).all() for old, new in zip(first.images, last.images)):
        return False, what + ", but the picture never changes", "uncover it, or plug it in again"
    cure = "give it more light, which shortens the exposure, or a USB port of its own"
    return fps >= SLOWEST_FPS, f"{what}, {fps:.0f} frames a second", cure
