"""Replays short logs of learning agents on the targets of `crosstest`.

python -m tests.benchmarks.agent_logs [INTERPRETER ...]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import spikelet
from spikelet.crosstest import check, prepare
from spikelet.crosstest.logs import Recording
from spikelet.crosstest.targets import ENGINES

RUNS = {
    "gym:CartPole-v1": {
        "steps": 215,
        "parameters": {"replay": 2, "cells": 2048},
    },  # past the warm-up
    "line-follow": {"episodes": 1, "options": {"world.seconds": 6}},
    "gate-run": {"episodes": 1, "options": {"task.gates": 1}},
}


def main(interpreters):
    with TemporaryDirectory() as name:
        folder, recordings = Path(name), []
        prepare(folder, "line-follow")
        for i, (task, options) in enumerate(RUNS.items()):
            log = folder / f"{i}.snnlog"
            result = spikelet.simulate(task, log=log, **options)
            recordings.append(Recording(task, log, result["ticks"], result["state_hash"]))
        for interpreter in interpreters or ENGINES:
            for target in check(interpreter, folder, recordings):
                print(target.name, target.status, target.cause or "", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
