"""Animated GIFs, written a frame at a time: a scene beside its spikes."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np
import PIL.Image
from PIL import GifImagePlugin

from spikelet_firmware.robots.camera.device import FIRST_FRAME_S, RETRY_S, Camera
from spikelet_firmware.runtime import Network
from spikelet_firmware.vision import flappy
from spikelet_firmware.vision.box import Image
from spikelet_firmware.vision.motion import Map
from spikelet_shared.errors import SpikeletError

from .output import whole_file

FRAME_MS = 30  # a GIF counts in hundredths of a second
COLOURS = 64
PANEL = 320  # the longer side of a video's picture
GAME_FRAMES = 500
RASTER_TICKS = 288
STRIP_WIDTH = 4  # as drawn
NUCLEI = {"strd1": "D1", "strd2": "D2", "stn": "STN", "gpe": "GPe", "gpi": "GPi"}
SPIKE, TEXT, DARK = (60, 220, 255), (235, 235, 235), (24, 24, 24)  # blue, green, red


class Gif:
    """Takes BGR pictures of one size, and keeps none in memory."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.frames = 0

    def add(self, picture: Image) -> None:
        rgb = PIL.Image.fromarray(cv2.cvtColor(picture, cv2.COLOR_BGR2RGB))
        frame = rgb.quantize(COLOURS, PIL.Image.Quantize.FASTOCTREE)
        if not self.frames:
            self._stream.writelines(GifImagePlugin.getheader(frame.copy(), info={"loop": 0})[0])
        blocks = GifImagePlugin.getdata(frame, duration=FRAME_MS, include_color_table=True)
        self._stream.writelines(blocks)
        blocks.clear()  # Pillow's list would linger until a garbage collection
        self.frames += 1


@contextmanager
def gif_file(path: Path) -> Iterator[Gif]:
    if path.suffix.lower() != ".gif":
        raise SpikeletError(f"{path}: an animation is a GIF; name a .gif file")
    with whole_file(path) as partial, partial.open("wb") as stream:
        yield Gif(stream)
        stream.write(b";")  # the trailer


def pictures(camera: Camera) -> Iterator[Image]:
    """Each of a camera's frames, once."""
    number = 0
    while frame := camera.newest():
        if frame.number != number:
            number = frame.number
            yield frame.images[0]
        elif time.monotonic() - frame.time > FIRST_FRAME_S:
            raise SpikeletError("the camera has stopped; check its cable")
        else:
            time.sleep(RETRY_S)


def beside_motion(scene: Image, spikes: Map) -> Image:
    """The scene, and the scene dimmed under the output layer's spikes."""
    height, width = spikes.shape
    size = [max(1, PANEL * side // max(width, height)) for side in (width, height)]
    small = np.asarray(cv2.resize(scene, size, interpolation=cv2.INTER_AREA))
    fired = cv2.resize(spikes.astype(np.uint8), size, interpolation=cv2.INTER_NEAREST)
    dimmed = small // 4
    dimmed[fired > 0] = SPIKE
    return np.hstack([small, dimmed])


class FilmedGame:
    """A player whose first `GAME_FRAMES` go to a GIF: the game, the retina and the ganglia."""

    def __init__(self, player: Any, net: Network, gif: Gif) -> None:
        self._player, self._gif, self._net, self._machine = player, gif, net, net.machine
        self._scene: Image | None = None
        self._probe = _Probe(net)
        self._machine.hook = self._probe.advance

    def __getattr__(self, name: str) -> Any:
        return getattr(self._player, name)

    def look(self) -> Image:
        scene: Image = self._player.look()
        self._scene = scene
        return scene

    def act(self, action: int) -> None:
        if self._scene is not None and self._gif.frames < GAME_FRAMES:
            self._gif.add(np.hstack([self._scene, self._retina(self._scene), self._raster()]))
            if self._gif.frames == GAME_FRAMES:
                self.close()
        self._player.act(action)

    def close(self) -> None:
        self._machine.hook = None

    def _retina(self, scene: Image) -> Image:
        """The agent's own motion spikes, on the two strips of the frame that it watches."""
        panel: Image = scene // 4
        if tracker := flappy.Tracker.at_work.get(self._net):
            lefts = tracker.column, flappy.WIDTH - STRIP_WIDTH
            for left, rows in zip(lefts, tracker.spikes.T, strict=True):
                strip = panel[: flappy.SKY, left : left + STRIP_WIDTH]
                strip += 32
                strip[rows] = SPIKE
        _label(panel, "motion spikes", len(panel) - 8)
        return panel

    def _raster(self) -> Image:
        """Time runs to the right, a tick to a column."""
        panel = np.full((flappy.FRAME[0], RASTER_TICKS, 3), DARK, np.uint8)
        band, margin = len(panel) // len(NUCLEI), 20
        for i, (population, ticks) in enumerate(self._probe.nuclei):
            _label(panel, NUCLEI[population.name], i * band + margin - 5)
            neurons = np.concatenate([np.zeros(0, int), *ticks])
            columns = np.arange(-len(ticks), 0).repeat([len(fired) for fired in ticks])
            panel[i * band + margin + neurons * (band - margin) // population.size, columns] = SPIKE
        return panel


class _Probe:
    """A machine's hook, which notes who fires on each tick.

    It only reads, and not through `Network.count`, so the task and the log see no difference.
    """

    def __init__(self, net: Network) -> None:
        self.engine = net.machine.engine
        populations = {population.name: population for population in net.machine.populations}
        self.nuclei: list[tuple[Any, deque[Any]]] = [
            (populations[name], deque(maxlen=RASTER_TICKS))
            for name in NUCLEI
            if name in populations
        ]

    def advance(self, clock: int, _ticks: int, watched: int) -> int:
        """One tick only; the machine asks again for the rest."""
        done: int = self.engine.advance(clock, 1, watched)
        for population, ticks in self.nuclei:
            ticks.append(np.array(population.spikes(), int))
        return done


def _label(panel: Image, text: str, baseline: int) -> None:
    cv2.putText(panel, text, (6, baseline), cv2.FONT_HERSHEY_SIMPLEX, 0.45, TEXT)
