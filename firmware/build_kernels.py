"""Cross-compiles kernel.c with zig, for every supported processor. The package build runs this."""

import platform
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

NATIVE = Path(__file__).parent / "spikelet_firmware" / "engines" / "native"

# The kernel calls no library, so one build serves every glibc and musl.
LINUX = ["-nostdlib", "-ffreestanding", "-fno-stack-protector", "-fno-unwind-tables"]
TARGETS = {
    "x86_64": ["-target", "x86_64-linux-gnu", "-mcpu=baseline", "-DLANES=4"],
    "x86_64-wide": ["-target", "x86_64-linux-gnu", "-mcpu=baseline+avx2", "-DLANES=8"],
    "aarch64": ["-target", "aarch64-linux-gnu", "-mcpu=baseline", "-DLANES=4"],
    "armhf": ["-target", "arm-linux-gnueabihf", "-mcpu=arm1176jzf_s"],
    "armhf-wide": ["-target", "arm-linux-gnueabihf", "-mcpu=cortex_a7", "-DLANES=4"],
    "arm926": ["-target", "arm-linux-gnueabi", "-mcpu=arm926ej_s"],
}


def compile_kernel(name: str, flags: list[str]) -> None:
    output = NATIVE / "kernels" / f"{name}.so"
    output.parent.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "ziglang", "cc", "-std=c99", "-O2", "-s", "-shared", "-fPIC"]
    command += ["-Wall", "-Wextra", "-Werror", "-fomit-frame-pointer"]
    command += [*flags, str(NATIVE / "kernel.c")]
    with TemporaryDirectory(dir=output.parent) as folder:
        fresh = Path(folder) / output.name
        subprocess.run([*command, "-o", str(fresh)], check=True)
        fresh.replace(output)  # a running process may have the old one mapped


def compile_all() -> None:
    for name, flags in TARGETS.items():
        compile_kernel(name, flags + LINUX)
    if sys.platform != "linux" or platform.machine() not in ("x86_64", "aarch64", "armv7l"):
        try:
            compile_kernel("local", ["-mcpu=baseline"])
        except subprocess.CalledProcessError:
            print("No kernel could be built for this machine; a slower engine will take over.")


class KernelHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        compile_all()


if __name__ == "__main__":
    compile_all()
