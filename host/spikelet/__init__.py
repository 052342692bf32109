"""Spikelet's public Python interface. Names that are not listed here are internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spikelet_firmware.logs.playback import replay
from spikelet_shared.errors import SpikeletError

if TYPE_CHECKING:
    from spikelet_firmware.robots.drone.protocol import Drone
    from spikelet_firmware.robots.ev3.protocol import Ev3

    from .arrays.activity import Activity
    from .arrays.agent import Agent
    from .arrays.network import Network
    from .compiler import compile
    from .nir.export import export_nir
    from .papers.reproduction import reproduce
    from .reference import Reference
    from .simulation.episodes import simulate
    from .simulation.sweeps import sweep
    from .spec import Spec
    from .worlds.drone.camera import Camera as SimulatedCamera
    from .worlds.drone.flight import Flight as SimulatedDrone
    from .worlds.ev3.robot import SimulatedEv3
    from .worlds.ev3.rover import RoverWorld

    __version__: str

__all__ = [
    "Activity",
    "Agent",
    "Drone",
    "Ev3",
    "Network",
    "Reference",
    "RoverWorld",
    "SimulatedCamera",
    "SimulatedDrone",
    "SimulatedEv3",
    "Spec",
    "SpikeletError",
    "compile",
    "export_nir",
    "replay",
    "reproduce",
    "simulate",
    "sweep",
]

# Imported on first use, so that the command line starts quickly.
_LAZY = {
    "Activity": ".arrays.activity.Activity",
    "Agent": ".arrays.agent.Agent",
    "Drone": "spikelet_firmware.robots.drone.protocol.Drone",
    "Ev3": "spikelet_firmware.robots.ev3.protocol.Ev3",
    "Network": ".arrays.network.Network",
    "Reference": ".reference.Reference",
    "RoverWorld": ".worlds.ev3.rover.RoverWorld",
    "SimulatedCamera": ".worlds.drone.camera.Camera",
    "SimulatedDrone": ".worlds.drone.flight.Flight",
    "SimulatedEv3": ".worlds.ev3.robot.SimulatedEv3",
    "Spec": ".spec.Spec",
    "compile": ".compiler.compile",
    "export_nir": ".nir.export.export_nir",
    "reproduce": ".papers.reproduction.reproduce",
    "simulate": ".simulation.episodes.simulate",
    "sweep": ".simulation.sweeps.sweep",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("spikelet_shared").__version__
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, _, attribute = _LAZY[name].rpartition(".")
    return getattr(import_module(module, __name__), attribute)
