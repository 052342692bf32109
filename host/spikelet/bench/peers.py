"""Spikelet beside other simulators.

Each match has a process and a scratch folder of its own, because the peers print banners, write
files and keep global state, and because a library's threads are set when it loads.
"""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spikelet_firmware.runtime import Network
from spikelet_shared.errors import SpikeletError

from ..compiler import compile
from . import cuba_twins, ganglia_twin, reward_twin, snntorch_twins
from .timing import Contender, contender, race

RATE_TOLERANCE = 0.15
THREADS = ("OMP", "OPENBLAS", "MKL")


@dataclass(frozen=True)
class Match:
    peer: str
    network: str
    neurons: int
    engine: str
    ticks: int  # in a lap
    least: int | None = None  # the target: so many times as fast as the peer


STANDALONE, NUMPY, NEST, NENGO = "Brian2 cpp_standalone", "Brian2 numpy", "NEST", "Nengo"
SNNTORCH = "snnTorch"
REWARDED, BATCH, CONVOLUTIONAL = "distal reward", "digits, a batch", "convolutional"
MATCHES = (
    Match(STANDALONE, "cuba", 4000, "native", 5000, 6),
    Match(STANDALONE, "cuba", 150, "native", 20_000, 12),
    Match(NUMPY, "cuba", 4000, "vector", 2000, 1),
    Match(NUMPY, "cuba", 150, "vector", 4000, 2),
    Match(NEST, "cuba", 4000, "native", 2000),
    Match(NEST, "cuba", 150, "native", 10_000),
    Match(STANDALONE, REWARDED, 1000, "native", 20_000, 5),
    Match(SNNTORCH, "digits, one by one", 42, "native", 800, 30),
    Match(SNNTORCH, BATCH, 42, "native", 7200, 1),
    Match(SNNTORCH, CONVOLUTIONAL, 8970, "native", 400, 3),
    Match(NENGO, "ganglia", 200, "native", 2000, 20),
)


def lacking(peer: str) -> str | None:
    """What has to be installed before `peer` can run."""
    if not find_spec(peer.split()[0].lower()):
        return f"pip install 'spikelet[{'snntorch' if peer == SNNTORCH else 'peers'}]'"
    if peer == STANDALONE and not all(map(shutil.which, ("g++", "make"))):
        return "install g++ and make"
    return None


def play(match: Match, quick: bool) -> dict[str, Any]:
    with TemporaryDirectory(prefix="spikelet-bench-") as folder:
        settings = {f"{library}_NUM_THREADS": "1" for library in THREADS} | {"TMPDIR": folder}
        command = [sys.executable, "-m", __name__, str(MATCHES.index(match)), str(int(quick))]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | settings, capture_output=True, text=True
        )
        if done.returncode:
            words = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
            raise SpikeletError(f"the match with {match.peer} failed: {words}")
        return dict(json.loads(Path(folder, "result.json").read_text()))


def _contenders(match: Match, ticks: int) -> list[Contender]:
    """Ours, and then the peer."""
    if match.peer == SNNTORCH:
        if match.network == CONVOLUTIONAL:
            trial = snntorch_twins.convolutional(ticks)
        else:
            trial = snntorch_twins.digits(ticks, batched=match.network == BATCH)
        return [snntorch_twins.ours(trial, match.engine), snntorch_twins.snntorch(trial)]
    if match.peer == NENGO:
        net = ganglia_twin.choosing(match.engine)
        return [contender(net, ticks, ganglia_twin.NUCLEI), ganglia_twin.nengo(net, ticks)]
    if match.network == REWARDED:
        net = Network(reward_twin.table(), engine=match.engine)
        return [reward_twin.ours(net, ticks), reward_twin.brian2(net, ticks)]
    table = compile("cuba", neurons=match.neurons)
    twin = {
        STANDALONE: cuba_twins.brian2_standalone,
        NUMPY: cuba_twins.brian2_numpy,
        NEST: cuba_twins.nest,
    }[match.peer]
    return [contender(Network(table, engine=match.engine), ticks), twin(table, ticks)]


def _play_here(match: Match, quick: bool) -> dict[str, Any]:
    pair = _contenders(match, match.ticks // 4 if quick else match.ticks)
    ours, theirs = race(pair, 2 if quick else 7)
    return {
        "network": match.network,
        "neurons": match.neurons,
        "engine": match.engine,
        "peer": match.peer,
        "tick_us": ours.tick_us,
        "peer_tick_us": theirs.tick_us,
        "speedup": theirs.tick_us / ours.tick_us,
        "rate_hz": ours.rate_hz,
        "peer_rate_hz": theirs.rate_hz,
        "rates_agree": abs(ours.rate_hz - theirs.rate_hz) < RATE_TOLERANCE * theirs.rate_hz,
    }


if __name__ == "__main__":
    result = _play_here(MATCHES[int(sys.argv[1])], bool(int(sys.argv[2])))
    Path("result.json").write_text(json.dumps(result))
