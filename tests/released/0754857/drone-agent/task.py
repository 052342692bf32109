"""Say what the drone senses, what it can do and what is good. The agent learns the rest."""

import cv2

from spikelet_firmware.circuits.agent import Agent
from spikelet_firmware.robots.drone.protocol import Drone
from spikelet_firmware.runtime import Network

WAYS = {"left": -1, "stay": 0, "right": 1, None: 0}


def run(net: Network, drone: Drone, step_m: float = 0.2) -> None:
    agent = Agent(net)
    while drone.running():
        hsv = cv2.cvtColor(drone.look(), cv2.COLOR_BGR2HSV)
        columns = cv2.inRange(hsv, (5, 110, 50), (22, 255, 255)).nonzero()[1]  # of orange pixels
        if len(columns) < 100:
            return agent.end(-5)  # the marker is out of sight
        offset = 2 * float(columns.mean()) / hsv.shape[1] - 1
        if abs(offset) < 0.12:
            return agent.end(1)
        drone.move(right=step_m * WAYS[agent.step([offset], -abs(offset))])
    agent.cut()
