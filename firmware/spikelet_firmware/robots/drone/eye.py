"""Keeps watch on the camera, for the safety layer, which must never wait for it."""

import threading
import time

from ..camera.device import Camera, Frame

GLANCE_S = 0.1
STRIDE = 7  # of the pixels that are compared; a real sensor's noise changes some in every frame


class Eye:
    def __init__(self, camera: Camera) -> None:
        self.camera = camera
        self.frame: Frame | None = None
        self._samples: dict[int, bytes] = {}
        self._changed: dict[int, float] = {}
        self._failure = ""
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="eye", daemon=True)
        if camera.live:  # a recording moves on only when the task looks
            self._thread.start()

    def glance(self) -> Frame | None:
        """The newest frame that there has been."""
        with self._lock:
            frame = self.camera.newest()
            if frame and not (self.frame and frame.number == self.frame.number):
                self._compare(frame)
                self.frame = frame
            return self.frame

    def fault(self, patience_s: float) -> str:
        """Why the camera cannot be trusted, if so."""
        frame, now = self.frame, time.monotonic()
        if self._failure or not self.camera.live or not frame:
            return self._failure
        if now - frame.time > patience_s:
            return f"no new frame for {patience_s:g} s; check the camera's cable"
        if frame.time - min(self._changed.values()) > patience_s:
            return f"the picture has been frozen for {patience_s:g} s; check the camera"
        return ""

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(1.0)

    def _compare(self, frame: Frame) -> None:
        """Either half of a stereo pair may freeze alone."""
        for side, image in enumerate(frame.images):
            sample = image[::STRIDE, ::STRIDE].tobytes()
            if sample != self._samples.get(side):
                self._samples[side], self._changed[side] = sample, frame.time

    def _watch(self) -> None:
        try:
            while not self._closing.wait(GLANCE_S):
                self.glance()
        except Exception as error:
            self._failure = f"it failed: {error}"
