"""Runs ticks in kernel.c, through ctypes or MicroPython's ffi."""

import sys
from array import array

from spikelet_shared import files
from spikelet_shared.codec import checksum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...memory import Memory

FOLDER = __file__[: -len("__init__.py")] + "kernels/"
SUFFIX, KERNELS = {  # of these, a processor loads only its own
    "darwin": (".dylib", ("macos-arm64", "macos-x86_64")),
    "win32": (".dll", ("local", "windows-x86_64")),
}.get(sys.platform, (".so", ("local", "x86_64", "aarch64", "armhf", "arm926")))

if sys.implementation.name == "cpython":
    import ctypes

    def _function(path: str, name: str, signature: str) -> "Any":
        function = getattr(ctypes.CDLL(path), name)
        function.argtypes = [ctypes.c_void_p if c == "p" else ctypes.c_int32 for c in signature]
        return function

    def _pointer(buffer: "array[int]") -> "Any":
        return buffer.buffer_info()[0]

elif sys.platform not in ("linux", "darwin"):  # a microcontroller
    from .cortex_m import addressof as _pointer  # type: ignore[no-redef]
    from .cortex_m import function as _function

    KERNELS = ("cortex-m",)

else:
    import ffi

    def _function(path: str, name: str, signature: str) -> "Any":
        return ffi.open(path).func("i", name, signature)

    def _pointer(buffer: "array[int]") -> "Any":
        return buffer


def _choose() -> str:
    for name in KERNELS:
        try:
            wide = _function(FOLDER + name + SUFFIX, "spikelet_has_wide", "")()
        except OSError:
            continue
        if name == "armhf":  # AT_HWCAP, HWCAP_NEON
            wide = _function("libc.so.6", "getauxval", "i")(16) >> 12 & 1
        if wide and files.exists(FOLDER + name + "-wide" + SUFFIX):
            name += "-wide"
        return name
    raise OSError("no kernel suits this machine")


KERNEL = _choose()
VECTORS = sys.implementation.name == "cpython" and KERNEL not in ("local", "armhf", "arm926")
_advance = _function(FOLDER + KERNEL + SUFFIX, "spikelet_advance", "ppppiii")
_inject = _function(FOLDER + KERNEL + SUFFIX, "spikelet_inject", "ppppipi")
_change = _function(FOLDER + KERNEL + SUFFIX, "spikelet_change", "ppppiiiiiii")
_reward = _function(FOLDER + KERNEL + SUFFIX, "spikelet_reward", "ppppiii")
_step = _function(FOLDER + KERNEL + SUFFIX, "spikelet_step", "pppppi")
_PLAN_CRC = _function(FOLDER + KERNEL + SUFFIX, "spikelet_plan_crc", "")()


def _plan(memory: "Memory") -> "array[int]":
    from .plan import write_plan
    from .structs import TEXT

    if checksum(TEXT.encode()) >> 2 != _PLAN_CRC:
        raise OSError("its kernel was built for another version; install Spikelet again")
    return array("i", write_plan(memory, VECTORS))


class Engine:
    """It does in the kernel what the others inherit from `Operations`."""

    vectors = VECTORS
    ready_plan = None  # type: Any  # a board has no room to write one, and sets its bundle's here

    def __init__(self, memory: "Memory") -> None:
        self.memory = memory
        self.buffers = self.ready_plan or _plan(memory), memory.words, memory.shorts, memory.weights
        self.pointers = [_pointer(buffer) for buffer in self.buffers]
        self.rest = memory.rest  # which also wakes everybody

    def wake(self, index: int, first: int, end: int) -> None:
        self.memory.populations[index].schedule.view[0] = 0

    def advance(self, clock: int, ticks: int, watched: int) -> "Any":
        plan, words, shorts, weights = self.pointers
        return _advance(plan, words, shorts, weights, clock, ticks, watched)

    def inject(self, index: int, pairs: "list[int]") -> "Any":
        plan, words, shorts, weights = self.pointers
        given = array("i", pairs)
        return _inject(plan, words, shorts, weights, index, _pointer(given), len(given))

    def change(self, index: int, how: "tuple[int, ...]") -> None:
        plan, words, shorts, weights = self.pointers
        _change(plan, words, shorts, weights, index, *how)

    def step(self, call: bytes, clock: int) -> "Any":
        plan, words, shorts, weights = self.pointers
        return _step(plan, words, shorts, weights, call, clock)

    def reward(self, index: int, amount: int, exponent: int) -> None:
        plan, words, shorts, weights = self.pointers
        _reward(plan, words, shorts, weights, index, amount, exponent)
