"""A microcontroller with MicroPython, over its serial port.

These functions have the names and the results of those for a robot with SSH.
"""

from .bundle import build
from .control import Board, find, output, pull, start, status, stop, watch
from .doctor import examine
from .install import install, rollback
from .port import Port, candidates

__all__ = [
    "Board",
    "Port",
    "build",
    "candidates",
    "examine",
    "find",
    "install",
    "output",
    "pull",
    "rollback",
    "start",
    "status",
    "stop",
    "watch",
]
