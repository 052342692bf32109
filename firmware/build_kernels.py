"""Cross-compiles kernel.c with zig: the named kernels, or all. The package build runs this."""

import os
import platform
import re
import runpy
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

NATIVE = Path(__file__).parent / "spikelet_firmware" / "engines" / "native"

# The kernel calls no library, so one build serves every glibc and musl. It is linked apart because
# `zig cc -shared` first builds run-time libraries. Each linker refuses an undefined symbol.
COMPILE = "cc -c -std=c99 -O2 -g0 -fPIC -Wall -Wextra -Werror -fomit-frame-pointer -ffreestanding"
LINKERS = {
    ".so": "ld.lld -shared -s -z defs -z now --gc-sections -o {name}",
    ".dylib": "build-lib -dynamic -OReleaseSmall -fno-compiler-rt -target {zig} -femit-bin={name}",
    ".dll": "lld-link -dll -noentry -nodefaultlib -brepro -out:{name}",
    ".bin": "ld.lld --oformat binary -T k.ld -Map k.map -o {name}",
}
TARGETS = {  # zig's target, the processor, and the lanes
    "x86_64.so": ("x86_64-linux-gnu", "baseline", 4),
    "x86_64-wide.so": ("x86_64-linux-gnu", "baseline+avx2", 8),
    "aarch64.so": ("aarch64-linux-gnu", "baseline", 4),
    "armhf.so": ("arm-linux-gnueabihf", "arm1176jzf_s", 1),
    "armhf-wide.so": ("arm-linux-gnueabihf", "cortex_a7", 4),
    "arm926.so": ("arm-linux-gnueabi", "arm926ej_s", 1),
    "cortex-m.bin": ("thumb-freestanding-eabi", "cortex_m0plus", 1),
    "cortex-m-basic.bin": ("thumb-freestanding-eabi", "cortex_m0plus", 1),
    "macos-arm64.dylib": ("aarch64-macos.11.0", "baseline", 4),
    "macos-x86_64.dylib": ("x86_64-macos.10.13", "baseline", 4),
    "windows-x86_64.dll": ("x86_64-windows-gnu", "baseline", 4),
}
# A Cortex-M's kernel is bare code that runs at any address. It has no data but its constants.
BARE = """SECTIONS {
    .text 0 : { *(.text*) *(.rodata*) }
    .data : { *(.data*) *(.bss*) *(.got*) }
    /DISCARD/ : { *(.ARM.*) *(.comment) }
}
ASSERT(SIZEOF(.data) == 0, "the kernel must have no variables and no table of addresses")
"""
SERVED = {"linux": "x86_64 aarch64 armv7l", "darwin": "arm64 x86_64", "win32": "AMD64"}


def plan_header() -> str:
    """The structs of structs.py, in C. So C cannot use a field that Python does not write."""
    declared = runpy.run_path(str(NATIVE / "structs.py"))
    lines = [f"enum {{ PLAN_CRC = {zlib.crc32(declared['TEXT'].encode()) >> 2} }};"]
    for name, struct in declared["STRUCTS"].items():
        lines.append(f"struct {name} {{")
        for field, kind, length in (field for fields, _ in struct.sections for field in fields):
            array = f"[{length}]" if length else ""
            lines.append(f"    {'struct ' + kind if kind else 'int32_t'} {field}{array};")
        lines.append("    struct population populations[];\n};" if name == "plan" else "};")
        lines.append(
            f"typedef char size_of_{name}[sizeof(struct {name}) == {4 * struct.size} ? 1 : -1];"
        )
    return "\n".join(lines) + "\n"


def build(name: str, target: str, cpu: str, lanes: int, folder: Path | None = None) -> None:
    output = (folder or NATIVE / "kernels") / name
    output.parent.mkdir(exist_ok=True)
    flags = (
        f"{COMPILE} -fno-stack-protector -target {target} -mcpu={cpu} -DLANES={lanes} -I. -o k.o"
    )
    flags += " -fno-unwind-tables" if output.suffix in (".so", ".bin") else ""
    source = NATIVE.resolve() / "kernel.c"
    if output.suffix == ".bin":  # it takes its room from MicroPython's heap
        flags += f" -Os -DBASIC={int('basic' in name)}"
        source = source.with_name("cortex_m.c")
    if target.startswith("x86"):  # many Intel cores run a loop slowly if a jump in it is astride
        flags += " -mbranches-within-32B-boundaries"
    link = LINKERS[output.suffix].format(name=name, zig=target)
    with TemporaryDirectory(dir=output.parent) as scratch:
        Path(scratch, "plan.h").write_text(plan_header())
        Path(scratch, "k.ld").write_text(BARE)
        for words, given in (flags, source), (link, "k.o"):
            zig = [sys.executable, "-m", "ziglang", *words.split(), str(given)]
            subprocess.run(zig, cwd=scratch, check=True)
        if output.suffix == ".bin":
            _list_functions(Path(scratch, name), Path(scratch, "k.map").read_text())
        Path(scratch, "plan.h").replace(output.with_name("plan.h"))  # for `spikelet export-c`
        Path(scratch, name).replace(output)  # a running process may have the old one mapped


def _list_functions(kernel: Path, link_map: str) -> None:
    """Put a line in front of the code, with each exported function's name and offset."""
    found = re.findall(r"^ *([0-9a-f]+) .* (spikelet_\w+)$", link_map, re.MULTILINE)
    line = " ".join(f"{name} {int(offset, 16)}" for offset, name in found)
    kernel.write_bytes(line.encode() + b"\n" + kernel.read_bytes())


def build_all() -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda name: build(name, *TARGETS[name]), TARGETS))
    if platform.machine() not in SERVED.get(sys.platform, "").split():
        try:
            build("local.dll" if sys.platform == "win32" else "local.so", "native", "baseline", 1)
        except subprocess.CalledProcessError:
            print("No kernel could be built for this machine; a slower engine will take over.")


class KernelHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build_all()  # The wheel suits any machine: one that loads no kernel has the other engines.


if __name__ == "__main__":
    files = {Path(name).stem: name for name in TARGETS}
    if unknown := [name for name in sys.argv[1:] if name not in files]:
        sys.exit(f'no kernel "{unknown[0]}"; choose from: {", ".join(files)}')
    for name in sys.argv[1:]:
        build(files[name], *TARGETS[files[name]])
    if not sys.argv[1:]:
        build_all()
