"""Shows what was seen, in words and on the picture."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spikelet_shared.errors import SpikeletError

from ...files.output import whole_file

if TYPE_CHECKING:
    from spikelet_firmware.vision.box import Image
    from spikelet_firmware.vision.gate import Gate

MAGENTA, GREEN = (255, 0, 255), (0, 255, 0)


def gate_facts(gate: "Gate | None") -> dict[str, Any]:
    if not (gate and gate.corners):
        return {"box": gate and gate.box, "corners": None}
    corners = [[round(float(x), 1), round(float(y), 1)] for x, y in gate.corners]
    return {"box": gate.box, "corners": corners}


def lines(facts: Mapping[str, Any]) -> Iterator[str]:
    for name, value in facts.items():
        if name == "box" and value:
            yield "box: x {}, y {}, width {}, height {}".format(*value)
        elif name == "box":
            yield "box: none found"
        elif name == "corners" and value:
            yield "corners: " + " ".join(f"{round(x)},{round(y)}" for x, y in value)
        elif isinstance(value, bool):
            yield f"{name}: {'yes' if value else 'no'}"
        elif isinstance(value, dict):
            yield from (f"{name} {line}" for line in lines(value))
        elif value is not None:
            yield f"{name}: {value}"


def annotated(image: "Image", facts: Mapping[str, Any]) -> "Image":
    """A copy, with the box in magenta and the opening in green."""
    import cv2
    import numpy as np

    marked, thickness = image.copy(), max(2, max(image.shape) // 300)
    if facts.get("corners"):
        cv2.polylines(marked, [np.rint(facts["corners"]).astype(np.int32)], True, GREEN, thickness)
    if facts["box"]:
        cv2.rectangle(marked, facts["box"], MAGENTA, thickness)
    return marked


def write_picture(path: Path, image: "Image") -> None:
    import cv2

    try:
        done, data = cv2.imencode(path.suffix, image)
    except cv2.error:
        done = False
    if not done:
        raise SpikeletError(f"{path}: cannot write this kind of picture; name a .png or .jpg file")
    with whole_file(path) as partial:
        partial.write_bytes(data.tobytes())
