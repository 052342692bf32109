"""Camera frames in a log. They are PNGs, since vision replays exactly only on the very pixels."""

import cv2
import numpy as np

from spikelet_shared import log
from spikelet_shared.codec import Reader, Writer

from ...runtime import Network
from ...vision.box import Image

PNG = b"\x89PNG\r\n\x1a\n"
MOST_PIXELS = 1 << 25  # a small file can claim any size


class FrameLog:
    """Logs what the task sees, until `cap_mb` is used up."""

    def __init__(self, net: Network, cap_mb: float) -> None:
        self._net = net
        self._room = int(cap_mb * (1 << 20))

    def add(self, *images: Image) -> None:
        if self._room <= 0 or not self._net.recorder:
            return
        entry = Writer()
        for image in images:
            entry.blob(cv2.imencode(".png", image)[1].tobytes())
        self._room -= len(entry.data)
        if self._room >= 0:
            self._net.recorder.add(log.FRAME, bytes(entry.data), [])
        else:
            self._net.note("message", text="frames_mb is used up; later frames are not logged")


def decode(entry: bytes, source: str) -> list[Image]:
    """The one or two images of a FRAME entry."""
    reader = Reader(entry, source + ": a frame")
    images: list[Image] = []
    while len(images) < 2 and not (images and reader.done()):
        png = reader.blob("an image")
        width, height = int.from_bytes(png[16:20]), int.from_bytes(png[20:24])
        if not png.startswith(PNG) or width * height > MOST_PIXELS:
            raise reader.fail("the image is damaged, or too large")
        try:
            image = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR)
        except cv2.error:
            image = None
        if image is None:
            raise reader.fail("the image is damaged")
        images.append(np.asarray(image, np.uint8))
    reader.finish()
    return images
