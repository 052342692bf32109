"""Whether the camera opens, what it shows, and whether its picture changes."""

import time
from contextlib import closing
from typing import Any

from spikelet_shared.errors import SpikeletError

from ...camera.device import Camera, Frame, open_camera, stored_calibration
from ...camera.sources import WHOLE
from .port import Check

WATCH_S, SLOWEST_FPS = 1.0, 5


def examine_camera(settings: dict[str, Any], data: str) -> list[Check]:
    stereo, calibration = settings.get("stereo"), settings.get("calibration")
    try:
        with closing(open_camera(settings["camera"], stereo, calibration, data)) as camera:
            first = camera.newest()
            assert first  # or it would not have opened
            checks = [_frames(camera, first)]
    except SpikeletError as error:
        what, _, cure = str(error).partition("; ")
        return [(False, what, cure or "check robot.camera and robot.calibration")]
    if camera.live or camera.view_deg:
        checks.append(_view(camera, first, stereo == "side-by-side"))
    if stereo is not None and camera.live:
        known = calibration or stored_calibration(data, stereo)
        checks.append(
            (bool(known), f"stereo calibration: {known or 'none'}", "`spikelet calibrate`")
        )
    return checks


def _view(camera: Camera, frame: Frame, split: bool) -> Check:
    optics, (height, width) = camera.optics, frame.images[0].shape[:2]
    got, calibrate = (width * (1 + split), height), "`spikelet calibrate`, which measures it"
    if camera.view_deg:
        what = f"view: {camera.view_deg:.0f} degrees, as calibrated"
    elif optics.view_deg:
        what = f"view: {optics.view_deg:.0f} degrees with the usual lens; task.view_deg must agree"
    else:
        what = "view: not measured; task.view_deg must be the camera's own"
    if optics.share and optics.share < WHOLE:
        cure = f"remove any earlier calibration, and run {calibrate} on the whole sensor"
        return False, f"{what}, and only {optics.share:.0%} of the sensor's width is used", cure
    if optics.asked and optics.asked != got and not camera.view_deg:
        sizes = "asked for {} x {}, it gives {} x {}".format(*optics.asked, *got)
        return False, f"view: {sizes}, which may be cropped", f"run {calibrate} at this size"
    return True, what, ""


def _frames(camera: Camera, first: Frame) -> Check:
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
