"""`spikelet export-c`: the kernel and a network as plain C99, for a program without Python."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import spikelet_firmware
from spikelet_firmware.inputs import MOST_STEPS
from spikelet_firmware.machine import SWEEP_TICKS, Machine
from spikelet_firmware.memory import EPOCH
from spikelet_shared.errors import SpikeletError
from spikelet_shared.limits import STDP_WINDOW_TICKS

from ..files.output import make_folder, whole_file
from . import known_answer, names, network

FILES = Path(__file__).with_name("files")
NATIVE = Path(spikelet_firmware.__path__[0]) / "engines/native"
FOR_VECTORS = ("packed.c", "arrays.c", "ports.c")
SIGN = "`spikelet export-c`"  # in the first line of spikelet.h

PREAMBLE = """/* Spikelet's kernel, and then the calls of spikelet.h. */
#include "spikelet.h"
#include "spikelet_network.h"

#ifndef __GNUC__
#define __attribute__(hint)
#define __builtin_expect(truth, usual) (truth)
#endif
#undef LANES
#define LANES 1
#define SMALL 1
#define BASIC SPIKELET_BASIC
"""
BUILDS = {
    "library.properties": "name=spikelet\nversion=1.0.0\nauthor=\nmaintainer=\n"
    "sentence=A spiking network, exported by Spikelet.\nparagraph=\ncategory=Other\nurl=\n"
    "architectures=*\n",
    "CMakeLists.txt": "# As a component of ESP-IDF.\n"
    'idf_component_register(SRCS "spikelet.c" "spikelet_network.c" INCLUDE_DIRS ".")\n',
}


def export(machine: Machine, entries: Iterable[known_answer.Entry] | None = None) -> dict[str, str]:
    """The files, by relative path, for a network that starts as `machine` stands.

    Its test plays `entries`, or else some of its own. That uses the machine up.
    """
    data = network.data(machine)
    saved_bytes = len(network.saved(machine)[2])
    header = _text("spikelet.h").replace("/* NAMES */", names.declared(machine, saved_bytes))
    test = known_answer.script(machine, entries)
    return {
        "spikelet.h": header,
        "spikelet.c": _kernel(),
        "spikelet_network.h": _text("spikelet_network.h").replace(
            "?", str(int(machine.table.is_basic()))
        ),
        "spikelet_network.c": data + network.array("const int32_t spikelet_test", test),
        "examples/test/test.c": _text("test.c"),
        "examples/robot/robot.ino": _text("robot.ino"),
        **BUILDS,
    }


def write(files: Mapping[str, str], folder: Path) -> None:
    """Only an earlier export's files are replaced, and of those not the ones that users edit."""
    header = folder / "spikelet.h"
    ours = header.is_file() and SIGN.encode() in header.read_bytes()
    for name in files:
        if not ours and (folder / name).exists():
            raise SpikeletError(f"{folder / name}: this is not from an export; name another folder")
    for name, text in files.items():
        if name.startswith("spikelet") or not (folder / name).exists():
            make_folder((folder / name).parent)
            with whole_file(folder / name) as path:
                path.write_bytes(text.encode())


def _text(name: str) -> str:
    return (FILES / name).read_text("utf-8")


def _kernel() -> str:
    """As one file, since Arduino compiles every .c that it finds. Its exports become private."""
    kernel = re.sub(r"\bspikelet_(?=\w+\()", "kernel_", _with_includes("kernel.c"))
    kernel = re.sub(r"^EXPORT ", "static __attribute__((unused)) ", kernel, flags=re.MULTILINE)
    kernel = re.sub(r'^#pragma clang .*|_Pragma\("clang .*', "", kernel, flags=re.MULTILINE)
    constants = {
        "EPOCH": EPOCH,
        "SWEEP_TICKS": SWEEP_TICKS,
        "STDP_WINDOW_TICKS": STDP_WINDOW_TICKS,
        "MOST_STEPS": MOST_STEPS,
        **{f"TEST_{name}": code for name, code in known_answer.OPERATIONS.items()},
    }
    enum = "".join(f"    {name} = {value},\n" for name, value in constants.items())
    return f"{PREAMBLE}\n{kernel}\nenum {{\n{enum}}};\n\n{_text('calls.c')}"


def _with_includes(name: str) -> str:
    if name in FOR_VECTORS:
        return ""
    text = (NATIVE / ("kernels/plan.h" if name == "plan.h" else name)).read_text("utf-8")
    included = r'^#include "([\w.]+)".*'
    return re.sub(included, lambda found: _with_includes(found[1]), text, flags=re.MULTILINE)
