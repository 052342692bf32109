"""Scenes for Flappy Bird, beside its spikes, and for Gymnasium's environments."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import cv2
import numpy as np

from spikelet_firmware.runtime import Network
from spikelet_firmware.vision import flappy
from spikelet_firmware.vision.box import Image
from spikelet_shared.errors import SpikeletError

from ...files.animation import FRAME_MS, SPIKE
from ..stopwatch import standing_in
from .panel import PAPER, write
from .scene import Drawing, Facts, Scene

RASTER_TICKS = 288
STRIP_WIDTH = 4  # as drawn
NUCLEI = {"strd1": "D1", "strd2": "D2", "stn": "STN", "gpe": "GPe", "gpi": "GPi"}
DARK = 24


class GymScene(Scene):
    """The world's environment is made anew, since only then can it be asked to render."""

    dear = True

    def __init__(self, world: Any, name: str) -> None:
        import gymnasium

        self._world, self._name, env = world, name, world.env
        if "rgb_array" not in env.metadata.get("render_modes", ()):
            raise SpikeletError(f'{name} cannot be filmed: it has no render mode "rgb_array"')
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        for device in "AUDIO", "VIDEO":  # or pygame would look for a speaker and a screen
            os.environ.setdefault(f"SDL_{device}DRIVER", "dummy")
        if env.render_mode != "rgb_array":
            world.env = self._tried(partial(gymnasium.make, env.spec, render_mode="rgb_array"))
            env.close()
        self.every = (env.metadata.get("render_fps") or 30) * FRAME_MS / 1000

    def shoot(self) -> Drawing:
        picture = np.array(self._tried(self._world.env.render), np.uint8)
        return lambda: np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2BGR))

    def _tried(self, call: Callable[[], Any]) -> Any:
        from gymnasium.error import Error

        try:
            return call()
        except (Error, ImportError, TypeError, NotImplementedError) as error:
            raise SpikeletError(f"{self._name} cannot be filmed: {error}") from None


class FlappyScene(Scene):
    """The game, the retina's spikes and those of the ganglia.

    It reads spikes from the machine, and not through `Network.count`, so the log stays the same.
    """

    every, dear = 2, True

    def __init__(self, net: Network) -> None:
        self._net, self._machine = net, net.machine
        self._nuclei = [each for each in net.machine.populations if each.name in NUCLEI]
        self._fired: deque[list[list[int]]] = deque(maxlen=RASTER_TICKS)
        self._seen = np.full((*flappy.FRAME, 3), DARK, np.uint8)

    @contextmanager
    def board(self, robot: Any) -> Iterator[None]:
        with standing_in(robot, ["look"], self._look):
            yield
        self.prepare(False)

    def _look(self, _: str, method: Callable[[], Any]) -> Any:
        self._seen = method()
        return self._seen

    def prepare(self, wanted: bool) -> None:
        self._machine.hook = self._advance if wanted else None

    def _advance(self, clock: int, _ticks: int, watched: int) -> int:
        """One tick only; the machine asks again for the rest."""
        done: int = self._machine.engine.advance(clock, 1, watched)
        self._fired.append([list(each.spikes()) for each in self._nuclei])
        return done

    def chooses(self, command: str, arguments: tuple[Any, ...], named: Facts) -> Facts:
        return {"action": "down" if arguments[0] else "up"} if arguments else {}

    def shoot(self) -> Drawing:
        seen, fired = self._seen, tuple(self._fired)
        tracker = flappy.Tracker.at_work.get(self._net)
        lefts = (tracker.column, flappy.WIDTH - STRIP_WIDTH) if tracker else ()
        strips = list(zip(lefts, tracker.spikes.T.copy(), strict=True)) if tracker else []
        return lambda: np.hstack([seen, _retina(seen, strips), self._raster(fired)])

    def _raster(self, fired: tuple[list[list[int]], ...]) -> Image:
        """Time runs to the right, a tick to a column."""
        panel = np.full((flappy.FRAME[0], RASTER_TICKS, 3), DARK, np.uint8)
        band, margin = len(panel) // len(NUCLEI), 20
        for i, population in enumerate(self._nuclei):
            write(panel, NUCLEI[population.name], 6, i * band + 2, PAPER)
            neurons = np.array([neuron for tick in fired for neuron in tick[i]], int)
            columns = np.arange(-len(fired), 0).repeat([len(tick[i]) for tick in fired])
            panel[i * band + margin + neurons * (band - margin) // population.size, columns] = SPIKE
        return panel


def _retina(seen: Image, strips: list[tuple[int, Any]]) -> Image:
    """The motion spikes, on the two strips of the frame that are watched."""
    panel: Image = seen // 4
    for left, rows in strips:
        strip = panel[: flappy.SKY, left : left + STRIP_WIDTH]
        strip += 32
        strip[rows] = SPIKE
    write(panel, "motion spikes", 6, len(panel) - 22, PAPER)
    return panel
