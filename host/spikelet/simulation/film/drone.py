"""A drone's scene: what its camera last saw, beside its flight from above."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.vision.box import Image

from ..scenery import from_above
from ..stopwatch import standing_in
from .panel import INK, PALE, SOFT, write
from .scene import ROBOT, TRAIL, Drawing, Facts, Plan, Scene, carried

VIEW, PLAN_WIDTH = (320, 240), 160
ARM_M = 0.16
ARGUMENTS = {"turn": ("degrees",), "fly": ("forward", "right", "up", "turn")}


class DroneScene(Scene):
    every = 0.2

    def __init__(self, world: Any, picture: Callable[[], Drawing] | None) -> None:
        self._world, self._picture = world, picture

    @contextmanager
    def board(self, robot: Any) -> Iterator[None]:
        self.robot, self._lines = robot, from_above(self._world)
        self._seen = np.full((*VIEW[::-1], 3), PALE, np.uint8)
        with standing_in(robot, ["look", "look_stereo"], self._look):
            yield

    def _look(self, name: str, method: Callable[[], Any]) -> Any:
        seen = method()
        self._seen = seen if name == "look" else seen[0]
        return seen

    def chooses(self, command: str, arguments: tuple[Any, ...], named: Facts) -> Facts:
        given = dict(zip(ARGUMENTS.get(command, ARGUMENTS["fly"][:3]), arguments, strict=False))
        facts = {f"{command} {key}": v for key, v in (given | named).items() if key != "within"}
        return facts or {command: "nowhere"}

    def shoot(self) -> Drawing:
        if self._picture:
            return self._picture()
        path, heading = (
            getattr(self.robot, "path", [np.zeros(3)]),
            getattr(self.robot, "heading", 0),
        )
        return partial(_draw, self._seen, self._lines, path, len(path), heading)


def _draw(seen: Image, lines: list[list[float]], path: Any, flown: int, heading: float) -> Image:
    """By now `path` is the whole flight's, so the view from above can stand still."""
    places, ends = np.array(path)[:, ::2], np.reshape(lines, (-1, 2, 2))
    plan = Plan(np.vstack([places, *ends]), 3 * ARM_M, PLAN_WIDTH, VIEW[1], (255, 255, 255))
    for line in ends:
        plan.line(plan.image, line, INK, 3)
    plan.line(plan.image, places[:flown], TRAIL, 2)
    pose = *places[flown - 1], np.pi / 2 - heading
    rotors = carried(ARM_M * np.array([(1, 1), (-1, -1), (1, -1), (-1, 1)]), *pose)
    for pair in rotors[:2], rotors[2:]:
        plan.line(plan.image, pair, INK, 1)
        for rotor, colour in zip(pair, (ROBOT, SOFT), strict=True):
            plan.disc(plan.image, rotor, ARM_M / 2, colour)
    write(plan.image, f"up {path[flown - 1][1]:+.1f} m", -4, VIEW[1] - 16, SOFT, 11)
    view = cv2.blur(cv2.resize(seen, VIEW), (3, 3))  # a sensor's grain would swell the file
    return np.hstack([view, plan.image])
