"""The recipes for the emulated Cortex-M: MicroPython from Debian's source, and bare C."""

import os
import shutil
import sys
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.targets.install_debs import run, unpack_source

HERE = Path(__file__).resolve().parent
BUILT_IN = ("config.h", "hardware.c", "memory.ld", "mpconfigboard.mk", "semihosting.h")


def _checksum():
    return zlib.crc32(b"".join((HERE / name).read_bytes() for name in BUILT_IN))


@dataclass
class CortexMMicroPython:
    """The interpreter is as it comes. Only the port's hardware layer is ours."""

    suite: str = "trixie"
    checksum: int = field(default_factory=_checksum)

    def fetch(self, root):
        with TemporaryDirectory() as folder:
            unpack_source(self.suite, "micropython", folder)
            port = Path(folder, "ports/qemu")
            (port / "boards/pico").mkdir()
            for name in BUILT_IN:
                shutil.copy(HERE / name, port / "boards/pico")
            shutil.copy(HERE / "hardware.c", port / "main.c")
            shutil.copy(HERE / "semihosting.h", port)
            for replaced in ("mphalport.c", "mcu/arm/errorhandler.c"):
                (port / replaced).write_text("")
            run("make", f"-j{os.cpu_count()}", "BOARD=pico", f"PYTHON={sys.executable}", cwd=port)
            shutil.copy(port / "build-pico/firmware.elf", root)

    def command(self, root):
        return [sys.executable, HERE / "run.py", root / "firmware.elf"]

    def try_out(self, launcher, root):
        (root / "probe.py").write_text("import sys, time; assert sys.maxsize < 1 << 31\n")
        run("sh", launcher, root / "probe.py")


@dataclass
class CortexMC:
    def fetch(self, root):
        pass

    def command(self, root):
        return [sys.executable, HERE / "run.py", "c"]

    def try_out(self, launcher, root):
        run("arm-none-eabi-gcc", "--version")
