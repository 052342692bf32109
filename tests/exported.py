"""Exported C, built for this computer and called as a program would, or for the emulated M0+."""

import ctypes
import struct
import subprocess
from pathlib import Path

import gymnasium

from tests.targets.cortex_m import run

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
WRITER = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint32, ctypes.c_void_p)
SMALL = {"tilings": 32, "cells": 2048, "memory": 3000, "replay": 4}  # as docs/boards.md advises

# It plays the calls in a file: whether the episode ends there, the reward, and the readings.
PLAYER = """
#include "semihosting.h"
#include "spikelet.h"

int main(void) {
    static float call[2 + SPIKELET_OBSERVATIONS];
    int calls = host(OPEN, (uintptr_t)"calls", FOR_READING, 5);
    int answers = host(OPEN, (uintptr_t)"answers", FOR_WRITING, 7);
    if (!spikelet_self_test()) return 1;
    while (!host(READ, calls, (uintptr_t)call, sizeof call)) {
        int32_t answer[2];
        uint32_t before = TIMER;
        answer[0] = SPIKELET_NONE;
        if (call[0] == 0) answer[0] = spikelet_step(call + 2, call[1]);
        else if (call[0] == 1) spikelet_end(call[1]);
        else spikelet_cut(call + 2, call[1]);
        answer[1] = before - TIMER;
        host(WRITE, answers, (uintptr_t)answer, sizeof answer);
    }
    return 0;
}
"""
STEP, END, CUT = range(3)


class Exported:
    """Each attribute is the call of spikelet.h with that name. Lists go as arrays of floats."""

    def __init__(self, folder):
        library = Path(folder).resolve() / "library.so"
        sources = [Path(folder, name) for name in ("spikelet.c", "spikelet_network.c")]
        subprocess.run(["gcc", *STRICT, "-shared", "-fPIC", *sources, "-o", library], check=True)
        self._library = ctypes.CDLL(library)
        self._library.spikelet_motor.restype = ctypes.c_float
        self.begin()

    def __getattr__(self, name):
        def converted(value):
            if isinstance(value, list):
                return (ctypes.c_float * len(value))(*value)
            return ctypes.c_float(value) if isinstance(value, float) else value

        function = getattr(self._library, "spikelet_" + name)
        return lambda *arguments: function(*map(converted, arguments))

    def saved(self):
        pieces = []
        self.save(
            WRITER(lambda bytes_, count, _: pieces.append(ctypes.string_at(bytes_, count))), None
        )
        return b"".join(pieces)


def play_cartpole(agent, seed, most_steps=20_000):
    """The steps before the first ten episodes with a mean of 475, or None; and all calls."""
    environment, returns, calls = gymnasium.make("CartPole-v1"), [], []
    while sum(returns[:-9]) <= most_steps:
        readings, _ = environment.reset(seed=None if returns else seed)
        reward, steps, fell, cut = 0.0, 0, False, False
        while not (fell or cut):
            choice = agent.step(readings.tolist(), reward)
            calls.append(((STEP, reward, *readings), choice))
            readings, reward, fell, cut, _ = environment.step(choice)
            steps += 1
        agent.end(reward) if fell else agent.cut(readings.tolist(), reward)
        calls.append(((END if fell else CUT, reward, *readings), -1))
        returns.append(steps)
        if sum(returns[-10:]) >= 4750:
            return sum(returns[:-10]), calls
    return None, calls


def on_cortex_m(folder, calls):
    """Each call's choice and instructions, and the program's bytes of flash and of RAM."""
    folder = Path(folder).resolve()
    (folder / "player.c").write_text(PLAYER)
    (folder / "calls").write_bytes(b"".join(struct.pack(f"<{len(one)}f", *one) for one in calls))
    sources = [folder / name for name in ("player.c", "spikelet.c", "spikelet_network.c")]
    program = run.link(folder / "player", run.HERE / "bare.c", *sources, include=folder)
    subprocess.run(run.qemu(program), cwd=folder, check=True, capture_output=True, timeout=1200)
    answers = list(struct.iter_unpack("<ii", (folder / "answers").read_bytes()))
    code, data, zeros = map(
        int, subprocess.check_output(["arm-none-eabi-size", program]).split()[6:9]
    )
    counts = [count * run.INSTRUCTIONS_PER_COUNT for _, count in answers]
    return [choice for choice, _ in answers], counts, code + data, data + zeros
