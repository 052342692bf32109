"""Runs the Windows kernel under Wine, and compares its bits with Linux's: `make wine`.

Logs are recorded with Linux's kernel. They are then replayed with each of the native engine's
calls sent to caller.c, which has the DLL loaded. Python itself stays on Linux.
"""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from struct import pack
from tempfile import TemporaryDirectory

from spikelet import crosstest, replay, simulate
from spikelet_firmware.engines import known_answer, native

KERNEL = Path(native.FOLDER, "windows-x86_64.dll")
CALLS = "advance", "inject", "change", "reward", "step"
BUILD = (
    "cc -c -O2 -g0 -ffreestanding -fno-stack-protector -target x86_64-windows-gnu caller.c -o c.o",
    "dlltool -m i386:x86-64 -d kernel32.def -l kernel32.lib",
    "lld-link -entry:start -subsystem:console -nodefaultlib -out:caller.exe c.o kernel32.lib",
)


class Caller:
    def __init__(self, process):
        self.process, self.made = process, Counter()

    def call(self, name, *arguments):
        export = f"spikelet_{name}".encode()
        parts, buffers = [pack("<i", len(export)), export, pack("<i", len(arguments))], []
        for argument in arguments:
            if isinstance(argument, int):
                parts.append(pack("<ii", argument, -1))
            else:
                buffers.append(memoryview(argument).cast("B"))
                parts += [pack("<ii", 0, len(buffers[-1])), buffers[-1]]
        self.process.stdin.writelines(parts)
        self.process.stdin.flush()
        result = int.from_bytes(self.read(4), "little", signed=True)
        for buffer in buffers:
            after = self.read(len(buffer))
            if not buffer.readonly:
                buffer[:] = after
        self.made[name] += 1
        return result

    def read(self, size):
        data = self.process.stdout.read(size)
        if len(data) < size:
            sys.exit(f"The program under Wine ended with status {self.process.wait()}.")
        return data


def record(folder):
    logs = {one.name: one.path for one in crosstest.prepare(folder)}
    logs["an agent that learns"] = log = folder / "agent.snnlog"
    simulate("gym:CartPole-v1", steps=250, log=log)
    return logs


def differences(caller, logs):
    native._pointer = lambda buffer: buffer
    for name in CALLS:
        setattr(native, f"_{name}", partial(caller.call, name))
    wrong = ["the plan"] * (caller.call("plan_crc") != native._PLAN_CRC)
    wrong += [c for c in known_answer.EXPECTED if not known_answer.passes(native.Engine, c)]
    wrong += [name for name, log in logs.items() if not replay(str(log), "native").identical]
    return wrong + [f"{name}, which was never called" for name in CALLS if not caller.made[name]]


def build(folder):
    """Puts caller.exe in the folder, with the kernel beside it."""
    source = Path(shutil.copy(Path(__file__).with_name("caller.c"), folder)).read_text()
    imports = re.findall(r"^\w+ \*?([A-Z]\w+)\(", source, re.MULTILINE)
    (folder / "kernel32.def").write_text("\n".join(["LIBRARY kernel32.dll", "EXPORTS", *imports]))
    for words in BUILD:
        subprocess.run([sys.executable, "-m", "ziglang", *words.split()], cwd=folder, check=True)
    shutil.copy(KERNEL, folder / "kernel.dll")


def main(folder):
    build(folder)
    logs = record(folder)
    # A prefix of its own, and no offer to install .NET or a browser into it.
    settings = {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}
    env = os.environ | settings | {"WINEPREFIX": str(folder / "prefix")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["wine", folder / "caller.exe"], env=env, **pipes) as process:
        caller = Caller(process)
        wrong = differences(caller, logs)
    subprocess.run(["wineserver", "--wait"], env=env, check=True)
    if wrong:
        sys.exit(f"The Windows kernel differs in: {'; '.join(wrong)}")
    print(
        f"{KERNEL.name} gave {len(known_answer.EXPECTED)} known answers, and replayed "
        f"{len(logs)} logs identically, in {caller.made.total():,} calls."
    )


if __name__ == "__main__":
    with TemporaryDirectory(prefix="spikelet-") as temporary:
        main(Path(temporary))
