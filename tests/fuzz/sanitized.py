"""Coverage-guided fuzzing of the table loader and the kernel, under ASan and UBSan.

    pip install atheris
    python -m tests.fuzz.sanitized FOLDER [SECONDS]

Needs x86-64 Linux with AVX2, and gcc to link. Every table that loads runs on the scalar, 4-lane
and 8-lane kernels, from its start and from a wild state. Each must end as the Python engine does,
which also catches a stray write that stays inside one of the three buffers, where ASan is blind.

An input is a two-byte seed and a table's body. The body is sealed under a valid CRC here, since a
preloaded libFuzzer never calls a custom mutator. The seed alters some fields and draws the state.

First, faults planted in a copy of the kernel must be caught. FOLDER keeps the corpus and findings.
"""

import ctypes
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from random import Random

import atheris

from firmware.build_kernels import plan_header

ENGINES = Path(__file__).parents[2] / "firmware/spikelet_firmware/engines/native"
BUILDS = {1: [], 4: [], 8: ["-mavx2"]}
PLANTED = {  # what the sanitizer must say: the kernel's text, and the fault in its place
    "heap-buffer-overflow": (
        "m.shorts[k->idle + s] = 0",
        "m.shorts[k->idle + s] = 0, m.weights[-1] = 0",
    ),
    "signed integer overflow": ("(short_product(x, x) >> 11)", "(x * x * 8 >> 14)"),
}


def whole_kernel():
    """As one text, in which faults can be planted."""
    text = (ENGINES / "kernel.c").read_text()
    return re.sub(r'#include "(\w+\.c)"', lambda found: (ENGINES / found[1]).read_text(), text)


def build(source, folder, builds):
    """zig's own driver has no ASan, but the clang inside it has."""
    import ziglang

    folder.mkdir(parents=True, exist_ok=True)
    (folder / "kernel.c").write_text(source)
    (folder / "plan.h").write_text(plan_header())
    zig = Path(ziglang.__file__).parent
    for lanes in builds:
        command = [zig / "zig", "clang", "-c", "-std=c99", "-O1", "-g", "-fPIC", "-ffreestanding"]
        command += ["-fsanitize=address,undefined,fuzzer-no-link", "-fno-sanitize-recover=all"]
        command += ["-isystem", zig / "lib/include", "-I.", "-I", ENGINES, f"-DLANES={lanes}"]
        subprocess.run([*command, *BUILDS[lanes], "kernel.c"], cwd=folder, check=True)
        subprocess.run(["gcc", "-shared", "kernel.o", "-o", f"{lanes}.so"], cwd=folder, check=True)


def launch(kernels, corpus, seconds, **options):
    """ASan must be in a process from its start, and see each of Python's allocations."""
    environment = os.environ | {
        "LD_PRELOAD": str(Path(atheris.path()) / "asan_with_fuzzer.so"),
        "ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=16:malloc_context_size=2",
        "PYTHONMALLOC": "malloc",
    }
    command = [sys.executable, "-m", __spec__.name, "--inside", kernels, corpus, "-timeout=60"]
    command += [
        f"-max_total_time={seconds}",
        f"-artifact_prefix={kernels}/",
        "-print_final_stats=1",
    ]
    return subprocess.run(command, env=environment, text=True, **options)


def main(folder, seconds="300"):
    from spikelet.crosstest.generated import random_table

    from .mutations import BODY

    folder = Path(folder).resolve()
    corpus, source = folder / "corpus", whole_kernel()
    corpus.mkdir(parents=True, exist_ok=True)
    for seed in range(60):
        (corpus / str(seed)).write_bytes(bytes([seed, 0]) + random_table(seed)[BODY])
    for report, (sound, faulty) in PLANTED.items():
        build(source.replace(sound, faulty), folder / "planted", [1])
        said = launch(folder / "planted", corpus, 30, capture_output=True).stderr
        if report not in said:
            sys.exit(f"{said}\nA planted {report} was missed.")
        print(f"A planted {report} was caught.", flush=True)
    build(source, folder / "kernels", BUILDS)
    sys.exit(launch(folder / "kernels", corpus, seconds).returncode)


def fuzz(kernels, *flags):
    with atheris.instrument_imports(include=["spikelet_shared"]):
        from spikelet_shared import limits, snn
    from spikelet_firmware.engines import native, python
    from spikelet_firmware.machine import Machine
    from spikelet_shared.codec import header
    from spikelet_shared.errors import SpikeletError

    from . import mutations

    limits.NEURONS, limits.SYNAPSES = 100, 2500  # larger networks are only slower

    def sanitized(path):
        advance = ctypes.CDLL(str(path)).spikelet_advance
        advance.argtypes = [ctypes.c_void_p] * 4 + [ctypes.c_int32] * 3

        class Engine(native.Engine):
            def advance(self, *arguments):
                return advance(*self.pointers, *arguments)

        return Engine

    table_header = header(snn.MAGIC, snn.VERSION)
    engines = [*map(sanitized, sorted(Path(kernels).glob("*.so"))), python.Engine]

    def ending(table, engine, snapshot):
        machine = Machine(table, engine)
        machine.run(8)
        first = machine.hash()
        with suppress(SpikeletError):
            machine.restore(snapshot)
            machine.run(6)
            return first, machine.first_spike(0, 4), machine.hash()
        return first

    def run(data):
        rng, sealed = Random(data[:2]), mutations.reseal(table_header, data[2:])
        try:
            for _ in range(rng.randrange(3)):
                sealed = mutations.alter_field(sealed, rng)
            table = snn.decode(sealed)
        except SpikeletError:
            return
        snapshot = mutations.wild_snapshot(table, rng)
        endings = [ending(table, engine, snapshot) for engine in engines]
        assert endings.count(endings[0]) == len(endings), endings

    atheris.Setup([sys.argv[0], *flags], run)
    atheris.Fuzz()


if __name__ == "__main__":
    fuzz(*sys.argv[2:]) if sys.argv[1:2] == ["--inside"] else main(*sys.argv[1:])
