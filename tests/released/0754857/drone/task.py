"""Sense, decide, act. The same file runs in `spikelet sim` and on the drone."""

from typing import Any

import cv2
import numpy as np

from spikelet_firmware.robots.drone.protocol import Drone
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks.settings import above, ranges

ORANGE = np.array([5, 110, 50]), np.array([22, 255, 255])  # in OpenCV's HSV
CENTRED = 0.12


def see(image: Any) -> dict[str, Any]:
    """Where the marker is, from -1 (left) to 1 (right). `replay --vision` calls this too."""
    columns = np.nonzero(cv2.inRange(cv2.cvtColor(image, cv2.COLOR_BGR2HSV), *ORANGE))[1]
    found = len(columns) > 100
    return {"offset": float(2 * np.median(columns) / image.shape[1] - 1) if found else None}


def look(net: Network, drone: Drone) -> Any:
    sight = see(drone.look())
    net.note("sight", **sight)
    return sight["offset"]


@ranges(step_m=above(0))
def run(net: Network, drone: Drone, step_m: float = 0.2) -> None:
    offset = look(net, drone)
    while drone.running() and offset is not None and abs(offset) > CENTRED:
        side = int(offset > 0)
        net.rest()
        net.inject("side", [side == 0, side == 1])  # spikes per tick
        move = net.first_spike("move", 200)
        if move is None:
            return
        drone.move(right=step_m if move else -step_m)

        before, offset = offset, look(net, drone)
        better = offset is not None and abs(offset) < abs(before)
        net.scale("side->move", 2 if better else 0.5, side, move)  # dopamine
        net.note("reward", value=1 if better else -1)
