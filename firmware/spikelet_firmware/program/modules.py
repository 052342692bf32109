"""The modules that a bundle's manifest names."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _module(name: str) -> "Any":
    __import__(name)
    return sys.modules[name]


def robot_module(manifest: "dict[str, Any]") -> "Any":
    return _module("spikelet_firmware.robots." + manifest["robot"] + ".robot")


def task_module(manifest: "dict[str, Any]") -> "Any":
    return _module(manifest["module"])
