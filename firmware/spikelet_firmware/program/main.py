"""The program in a bundle: `launch DATA_DIR run|self-test|doctor|calibrate|bench [ARGUMENTS]`.

It knows no robot. The manifest names a folder of `robots`, whose `robot.py` has three functions
that each take a `Session` and the robot's settings:

    connect    -> the task's robot, which also has close() and status()
    calibrate
    doctor     -> a list of (ok, what, cure)
"""

import sys

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from .. import system
from ..runtime import Network
from .session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

COMMANDS = ("run", "self-test", "doctor", "calibrate", "bench")


def main(argv: "list[str]") -> int:
    """`argv` starts with the path of the bundle's main.py. Returns the exit status."""
    try:
        if len(argv) < 3 or argv[2] not in COMMANDS:
            raise SpikeletError("usage: launch DATA_DIR " + "|".join(COMMANDS))
        release = "/".join(argv[0].split("/")[:-1]) or "."
        manifest = system.json.loads(files.read(release + "/manifest.json").decode("utf-8"))
        if argv[2] == "self-test":
            return _self_test(release, manifest)
        if argv[2] == "bench":
            from .bench import measure

            print(system.json.dumps(measure(files.read(release + "/network.snn"))))
            return 0
        session = Session(Network(release + "/network.snn"), _data_folder(argv[1]), argv[3:])
        if argv[2] == "doctor":
            return _doctor(session, manifest)
        session.claim()
        if argv[2] == "run":
            return _run(session, release, manifest)
        _robot_module(manifest).calibrate(session, **manifest["robot_settings"])
        return 0
    except SpikeletError as error:
        sys.stderr.write("spikelet: {}\n".format(error))
        return 2


def _data_folder(path: str) -> str:
    try:
        system.make_folder(path)
        return path
    except OSError as error:
        failure = files.explain(path, "create", error)
    raise failure


def _module(name: str) -> "Any":
    __import__(name)
    return sys.modules[name]


def _robot_module(manifest: "dict[str, Any]") -> "Any":
    return _module("spikelet_firmware.robots." + manifest["robot"] + ".robot")


def _describe(error: Exception) -> str:
    kind = "" if isinstance(error, SpikeletError) else type(error).__name__ + ": "
    return kind + str(error)


def _run(session: Session, release: str, manifest: "dict[str, Any]") -> int:
    system.interrupt_on_sigterm()
    state, message = "finished", ""
    try:
        about = {"task": manifest["name"], "robot": manifest["robot"]}
        about.update(version=manifest["version"], task_settings=manifest["task_settings"])
        session.begin(release, about, manifest["robot_settings"].get("frames_mb") or 0)
        task = _module(manifest["module"])
        robot = _robot_module(manifest).connect(session, **manifest["robot_settings"])
        try:
            session.attach(robot)
            task.run(session.net, robot, **manifest["task_settings"])
        finally:
            robot.close()
    except KeyboardInterrupt:
        state = "stopped"
    except Exception as error:
        state, message = "failed", _describe(error)
        if isinstance(error, SpikeletError):
            raise
        system.print_traceback(error)
        return 1
    finally:
        session.end(state, message)
    return 0


def _self_test(release: str, manifest: "dict[str, Any]") -> int:
    from .self_test import exercise

    report = {"expected": manifest["self_test"], "interpreter": sys.implementation.name}
    try:
        report.update(exercise(files.read(release + "/network.snn")))
        if report["state_hash"] != report["expected"]:
            raise SpikeletError("the network ends in another state here than on the host")
        if not hasattr(_module(manifest["module"]), "run"):
            raise SpikeletError("the task has no function run(net, robot)")
        _robot_module(manifest)
    except Exception as error:
        if not isinstance(error, SpikeletError):
            system.print_traceback(error)
        report["problem"] = _describe(error)
    report["ok"] = "problem" not in report
    print(system.json.dumps(report))
    return 0 if report["ok"] else 1


def _doctor(session: Session, manifest: "dict[str, Any]") -> int:
    engine = session.net.engine
    slow = "the C kernel did not load, so cycles may overrun; deploy again"
    lines = [(engine == "native", "engine: " + engine, slow)]
    try:
        lines.extend(_robot_module(manifest).doctor(session, **manifest["robot_settings"]))
    except Exception as error:
        lines.append((False, "robot: " + _describe(error), "check its cables and its settings"))
    print(system.json.dumps([[bool(ok), what, cure] for ok, what, cure in lines]))
    return 0 if all(line[0] for line in lines) else 1
