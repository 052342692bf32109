"""The recipe for a qemu that counts instructions, for `tests.benchmarks.arm926.counts`.

It is Debian 12's on every machine: Debian 13's is linked statically, and loads no plugins.
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from tests.targets.install_debs import run, unpack

PLUGIN = Path(__file__).resolve().parents[1] / "benchmarks/arm926/counter.c"
QEMU = (
    "qemu-user libcapstone4 libffi8 libglib2.0-0 libgmp10 libgnutls30 libhogweed6 libidn2-0 "
    "libnettle8 libnuma1 libp11-kit0 libpcre2-8-0 libtasn1-6 libunistring2 liburing2 zlib1g"
)


@dataclass
class Counter:
    packages: str = QEMU
    programs: tuple = ("qemu-arm", "qemu-aarch64")
    plugin: str = field(default_factory=PLUGIN.read_text)

    def fetch(self, root):
        unpack("bookworm", run("dpkg", "--print-architecture").strip(), self.packages.split(), root)
        for program in (root / "usr/bin").iterdir():
            if program.name not in self.programs:
                program.unlink()
        zig = sys.executable, "-m", "ziglang"
        run(*zig, "cc", "-O2", "-s", "-shared", "-fPIC", PLUGIN, "-o", root / "counter.so")

    def command(self, root, program="qemu-arm"):
        folders = [*root.glob("usr/lib/*-linux-*"), *root.glob("lib/*-linux-*")]
        qemu = [root / "usr/bin" / program, "-plugin", root / "counter.so"]
        return ["/usr/bin/env", "LD_LIBRARY_PATH=" + ":".join(map(str, folders)), *qemu]

    def try_out(self, launcher, root):
        run("sh", launcher, "-version")
