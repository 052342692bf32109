"""Calls the kernel from stock MicroPython on a Cortex-M, which has no ffi.

The kernel is read into the heap, where MicroPython keeps its own machine code too. The board
itself assembles the jump, so nothing here depends on the version of its firmware.
"""

from array import array

from machine import mem32
from uctypes import addressof

from spikelet_shared.files import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["addressof", "function"]

_JUMP = """@micropython.asm_thumb
def jump(r0, r1, r2):
    data(2, 0x4790)
"""  # which is `blx r2`
_THUMB = 1  # is set in the address of a function
_CACHES, _CLEAN_DATA, _FORGET_CODE = 0xE000ED14, 0xE000EF68, 0xE000EF50  # registers of an M7


def _load(path: str) -> "tuple[Any, bytearray, dict[str, int]]":
    assembled = {}  # type: dict[str, Any]
    try:
        exec(_JUMP, assembled)
        with open(path, "rb") as stream:
            line = stream.readline()
            code = bytearray(os.stat(path)[6] - len(line))
            stream.readinto(code)
    except (SyntaxError, OSError):
        raise OSError("no kernel suits this processor")
    start, words = addressof(code), line.decode().split()
    if mem32[_CACHES] >> 16 & 3:
        for cache_line in range(start, start + len(code) + 32, 32):
            mem32[_CLEAN_DATA] = cache_line
        mem32[_FORGET_CODE] = 0
    places = {words[i]: start + int(words[i + 1]) | _THUMB for i in range(0, len(words), 2)}
    return assembled["jump"], code, places


_jump, _code, _places = _load(__file__[: __file__.rfind("/")] + "/kernels/cortex-m.bin")
_caller, _stepper, _frame = _places["spikelet_call"], _places["spikelet_step"], array("i", [0] * 6)


def _step(plan: int, words: int, shorts: int, weights: int, call: bytes, clock: int) -> "Any":
    """It comes in every cycle, so it leaves no garbage; and its call comes as bytes."""
    _frame[0], _frame[1], _frame[2] = plan, words, shorts
    _frame[3], _frame[4], _frame[5] = weights, addressof(call), clock
    return _jump(_frame, _stepper, _caller)


def function(path: str, name: str, signature: str) -> "Any":
    """Its arguments are integers, or addresses from `addressof`."""
    if name == "spikelet_step":
        return _step
    place = _places[name]
    return lambda *arguments: _jump(array("i", arguments), place, _caller)
