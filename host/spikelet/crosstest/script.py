"""What `crosstest` runs on each target. It must run on MicroPython 1.9.4 too.

Takes ENGINE,ENGINE... LOG... and prints a line for each engine and log: both, a status and a
detail, between tabs. The detail of an identical replay is its last state hash.
"""

# ruff: noqa: UP032

import gc
import sys

from spikelet_firmware.logs.playback import replay


def _replay(engine: str, log: str) -> "tuple[str, str]":
    if engine != "python":  # the others need a kernel or a library, which may not be there
        try:
            __import__("spikelet_firmware.engines." + engine)
        except (ImportError, OSError) as error:
            return "missing", str(error)
    verdict = replay(log, engine)
    if verdict.identical:
        return "identical", verdict.state_hash
    return "differs", "{} differs at tick {}".format(verdict.differing, verdict.diverged_at)


def main(engines: str, *logs: str) -> None:
    for engine in engines.split(","):
        for log in logs:
            try:
                status, detail = _replay(engine, log)
            except Exception as error:
                status, detail = "differs", "{}: {}".format(type(error).__name__, error)
            print("\t".join((engine, log, status, " ".join(detail.split()))))
            gc.collect()


if __name__ == "__main__":
    main(*sys.argv[1:])
