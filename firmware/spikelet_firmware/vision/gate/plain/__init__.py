"""Finds plain gates: frames of one colour."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_shared.errors import SpikeletError

from ...box import Image
from ...window import find_window
from ...window_look import Look
from ...window_setup import learn_look
from ..found import Gate

ORANGE = "#eb6e14"


class Plain:
    kind = "plain"

    def __init__(self, look: Look) -> None:
        self.look = look

    @classmethod
    def of_colour(cls, text: object) -> "Plain":
        return cls(Look.parse(text))

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Plain":
        try:
            return cls.of_colour(settings.get("colour"))
        except SpikeletError as error:
            raise SpikeletError(str(error).replace("task.", "task.gate.")) from None

    @classmethod
    def learn(cls, snapshot: Image, corners: NDArray[np.float32]) -> "Plain":
        return cls(learn_look(snapshot))

    @classmethod
    def guess(cls, snapshot: Image) -> NDArray[np.float32]:
        gate = cls(learn_look(snapshot)).find(snapshot)
        if gate is None or gate.corners is None:
            raise SpikeletError("no window frame found")
        return np.array(gate.corners, np.float32)

    def settings(self) -> dict[str, Any]:
        return {"kind": self.kind, "colour": str(self.look)}

    def find(self, image: Image, last: Gate | None = None) -> Gate | None:
        box = find_window(image, self.look)
        if box is None or min(box.margins(image)) < 2:
            return box and Gate(box, None, False)
        bar = box.width / 12
        left, top = box.x + bar, box.y + bar
        right, bottom = box.x + box.width - bar, box.y + box.height - bar
        return Gate(box, ((left, top), (right, top), (right, bottom), (left, bottom)), True)
