"""Gives the emulated Cortex-M a command line. It needs only the standard library.

run.py FIRMWARE [-X heapsize=N] SCRIPT ARGUMENTS...   as MicroPython, with the host's files
run.py c FOLDER...                                    builds and runs each exported network's test
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
MOST_HEAP = 4 << 20
# Each instruction takes 8 ns, as at a Pico's 125 MHz if none took more than one clock cycle.
QEMU = "qemu-system-arm -machine mps2-an385 -nodefaults -display none -nic none -icount shift=3"
INSTRUCTIONS_PER_COUNT = 5  # of the board's 25 MHz timer
GCC = "arm-none-eabi-gcc -mcpu=cortex-m0plus -std=c99 -Os -ffunction-sections -fdata-sections"


def qemu(program, line=""):
    options = "enable=on,target=native,arg=" + line.replace(",", ",,")
    return [*QEMU.split(), "-semihosting-config", options, "-kernel", str(program)]


def micropython(firmware, heap_bytes, first, folder, **given):
    """The command that boots MicroPython and runs the file `first`, with the `given` names set."""
    script = Path(folder, first)
    script.write_text("".join(f"{k}={v!r};" for k, v in given.items()) + (HERE / first).read_text())
    return qemu(firmware, f"{heap_bytes} {script}")


def run(command):
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    noise = b"qemu-system-arm: warning: nic"  # the board's Ethernet is left unplugged
    errors = [line for line in done.stderr.splitlines(True) if not line.startswith(noise)]
    sys.stdout.buffer.write(done.stdout.replace(b"\r\n", b"\n") + b"".join(errors))
    return done.returncode


def run_script(firmware, *arguments):
    heap_bytes = MOST_HEAP
    if arguments[0] == "-X":
        size, arguments = arguments[1].removeprefix("heapsize="), arguments[2:]
        heap_bytes = min(int(size.rstrip("KM")) << {"K": 10, "M": 20}.get(size[-1], 0), MOST_HEAP)
    path = os.environ.get("MICROPYPATH", "").split(":")
    given = {"ARGUMENTS": list(arguments), "FOLDER": os.getcwd(), "PATH": path}
    with TemporaryDirectory() as folder:
        return run(micropython(firmware, heap_bytes, "script.py", folder, **given))


def compile_c(source, output, *flags):
    subprocess.run([*GCC.split(), *flags, "-c", source, "-o", output], check=True)
    return output


def link(program, *sources, include):
    """With nothing but the compiler's own arithmetic. `main` may use bare.h."""
    flags = ["-nostdlib", "-Wl,--gc-sections", "-T", HERE / "memory.ld", "-I", HERE, "-I", include]
    subprocess.run([*GCC.split(), *flags, *sources, "-lgcc", "-o", program], check=True)
    return program


def run_exports(*exports):
    """Prints each folder, and the status of its test. What they have in common is compiled once."""
    with TemporaryDirectory() as folder:
        start, kernels = compile_c(HERE / "bare.c", Path(folder, "bare.o")), {}
        for export in map(Path, exports):
            kind = (export / "spikelet_network.h").read_text()
            if kind not in kernels:
                kernels[kind] = [
                    compile_c(export / name, Path(folder, f"{len(kernels)}-{i}.o"), "-I", export)
                    for i, name in enumerate(("spikelet.c", "examples/test/test.c"))
                ]
            parts = start, *kernels[kind], export / "spikelet_network.c"
            program = link(Path(folder, "test"), *parts, include=export)
            print(export, run(qemu(program)), sep="\t", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(run_exports(*sys.argv[2:]) if sys.argv[1] == "c" else run_script(*sys.argv[1:]))
