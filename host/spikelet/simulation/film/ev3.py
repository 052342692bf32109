"""Scenes for the EV3: a rover on its floor, or else the brick itself."""

from base64 import b64decode
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.vision.box import Image

from ...worlds.ev3.rover import AXLE_CM, EYE_AHEAD_CM, MARGIN_CM, RADIUS_CM, WHEEL_CM, RoverWorld
from ..stopwatch import standing_in
from .panel import INK, PALE, PAPER, SOFT, write
from .scene import ROBOT, TRAIL, Drawing, Facts, Plan, Scene, carried

SIZE = 480, 320
TRAIL_SHOTS = 50
WHITE, BEACON = (255, 255, 255), (58, 64, 209)
COLOURS = {  # of LEDs and blocks, as blue, green and red
    **{"red": (58, 64, 209), "green": (99, 170, 28), "blue": (201, 99, 37)},
    **{"yellow": (40, 210, 240), "amber": (0, 168, 240), "orange": (26, 112, 224)},
    **{"black": INK, "white": WHITE, "brown": (68, 90, 138)},
}


class BrickScene(Scene):
    """The LEDs, the screen and the colour in view, for a world of which no more is known."""

    every = 0.4

    @contextmanager
    def board(self, robot: Any) -> Iterator[None]:
        self.robot = robot
        self._readings: dict[Any, Any] = {}
        with standing_in(robot, ["_read"], self._read):
            yield

    def _read(self, _: str, method: Callable[[Any], Any], sensor: Any) -> Any:
        """Only what the task reads is shown: another reading would draw on the world's noise."""
        self._readings[sensor] = reading = method(sensor)
        return reading

    def senses(self) -> Facts:
        read = self._readings.items()
        return {key if isinstance(key, str) else "{} in{}".format(*key): v for key, v in read}

    def chooses(self, *_: object) -> Facts:
        wheels, motors = getattr(self.robot, "wheels", ()), getattr(self.robot, "motors", {})
        facts = {"wheels": wheels} if any(wheels) else {}
        return facts | {f"motor {port}": v for port, v in motors.items()} | {"LEDs": self._led()}

    def shoot(self) -> Drawing:
        screen = getattr(self.robot, "screen", None) or ""
        return partial(_brick, self._led(), screen, self._readings.get("colour"))

    def _led(self) -> Any:
        return getattr(self.robot, "led", None)


def _brick(led: Any, screen: str, seen: Any) -> Image:
    image = np.full((240, 320, 3), WHITE, np.uint8)
    for corners, colour in (
        (((30, 20), (170, 220)), PALE),
        (((42, 34), (158, 104)), (190, 205, 195)),
        (((66, 128), (134, 196)), COLOURS.get(str(led), PAPER)),
        (((82, 144), (118, 180)), SOFT),
        (((170, 112), (210, 128)), SOFT),
        (((226, 88), (290, 152)), COLOURS.get(str(seen), PAPER)),
    ):
        cv2.rectangle(image, *corners, colour, cv2.FILLED)
    write(image, screen[:18], 46, 40, INK, 10)
    return image


class PicturedScene(BrickScene):
    """An EV3 in a world that draws itself."""

    every = 0.16

    def __init__(self, picture: Callable[[], Drawing]) -> None:
        self._picture = picture

    def shoot(self) -> Drawing:
        return self._picture()


class RoverScene(BrickScene):
    every = 0.16

    def __init__(self, world: RoverWorld) -> None:
        self._world = world
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=TRAIL_SHOTS)

    @contextmanager
    def board(self, robot: Any) -> Iterator[None]:
        self._trail.clear()
        with super().board(robot):
            yield

    def shoot(self) -> Drawing:
        world = self._world
        self._trail.append((world.x, world.y, world.heading))
        return partial(self._draw, tuple(self._trail), world._beacon and tuple(world._beacon))

    @cached_property
    def _plan(self) -> Plan:
        floor, walls = self._world._floor, np.reshape(self._world._walls.ends, (-1, 2, 2))
        corners = [(0, floor.height_cm), (floor.width_cm, 0)]
        plan = Plan(corners, MARGIN_CM + 2, *SIZE, PAPER)
        (left, top), (right, bottom) = np.rint(plan.pixels(corners)).astype(int)
        picture: Any = cv2.imdecode(np.frombuffer(b64decode(floor.png()), np.uint8), 1)
        if right > left and bottom > top:
            small = cv2.resize(picture, (right - left, bottom - top), interpolation=cv2.INTER_AREA)
            plan.image[top:bottom, left:right] = small
        for wall in walls:
            plan.line(plan.image, wall, SOFT, 2)
        return plan

    def _draw(self, trail: tuple[tuple[float, float, float], ...], beacon: Any) -> Image:
        plan, pose = self._plan, trail[-1]
        image, (x, y, heading) = plan.image.copy(), np.transpose(trail)
        if beacon:
            plan.disc(image, beacon, 4, BEACON)
        eyes = np.c_[x + EYE_AHEAD_CM * np.cos(heading), y + EYE_AHEAD_CM * np.sin(heading)]
        plan.line(image, eyes, TRAIL, 2)
        box = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])
        for side in -1, 1:
            wheel = box * (WHEEL_CM / 2, 1.2) + (0, side * AXLE_CM / 2)
            plan.shape(image, carried(wheel, *pose), INK)
        body = [(EYE_AHEAD_CM, 0), (2, 4.5), (1 - RADIUS_CM, 4.5), (1 - RADIUS_CM, -4.5), (2, -4.5)]
        plan.shape(image, carried(body, *pose), ROBOT)
        plan.disc(image, eyes[-1], 1.2, TRAIL)
        return image
