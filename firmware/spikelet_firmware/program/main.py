"""The program in a bundle: `launch DATA_DIR run|self-test|doctor|calibrate|bench [ARGUMENTS]`.

It knows no robot. The manifest names a folder of `robots`, whose `robot.py` has three functions
that each take a `Session` and the robot's settings:

    connect    -> the task's robot, which also has close() and status()
    calibrate
    doctor     -> a list of (ok, what, cure)

It may also have `check_software()` for the self-test, and its robot `watched()` for `watch`.
"""

import sys

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

from .. import system
from ..runtime import Network
from .modules import robot_module, task_module
from .restoring import takes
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
            from .self_test import report

            return report(release, manifest)
        if argv[2] == "bench":
            from .bench import measure

            print(system.json.dumps(measure(files.read(release + "/network.snn"))))
            return 0
        session = Session(_network(release, argv[1]), _data_folder(argv[1]), argv[3:])
        session.uses = manifest.get("uses", ())
        session.garbage_bytes = manifest.get("garbage_bytes", -1)
        if argv[2] == "doctor":
            from .doctor import examine

            return examine(session, manifest)
        session.claim()
        if argv[2] == "run":
            return _run(session, release, manifest)
        robot_module(manifest).calibrate(session, **manifest["robot_settings"])
        return 0
    except SpikeletError as error:
        sys.stderr.write("spikelet: {}\n".format(error))
        return 2


def _network(release: str, data: str) -> Network:
    """A task whose network has changed brings its earlier one, to go on with what that learned."""
    net, learned = Network(release + "/network.snn"), data + "/learned.snnw"
    if files.exists(release + "/earlier.snn") and files.exists(learned) and not takes(net, learned):
        earlier = Network(release + "/earlier.snn")
        if takes(earlier, learned):
            return earlier
    return net


def _data_folder(path: str) -> str:
    try:
        system.make_folder(path)
        return path
    except OSError as error:
        failure = files.explain(path, "create", error)
    raise failure


def _run(session: Session, release: str, manifest: "dict[str, Any]") -> int:
    system.interrupt_on_sigterm()
    state, message, place, last_words, status = "finished", "", "", "", 0
    try:
        about = {"task": manifest["name"], "robot": manifest["robot"]}
        about["task_settings"] = manifest["task_settings"]
        session.begin(release, about, manifest["robot_settings"].get("frames_mb") or 0)
        session.disk.start(session.data + "/output.txt")
        system.seed_random()
        task = task_module(manifest)
        robot = robot_module(manifest).connect(session, **manifest["robot_settings"])
        try:
            session.attach(robot)
            why = task.run(session.net, robot, **manifest["task_settings"])
            message = why if isinstance(why, str) else ""
        finally:
            robot.close()
    except KeyboardInterrupt:
        state = "stopped"
    except Exception as error:
        state, status = "failed", 2 if isinstance(error, SpikeletError) else 1
        from .failure import account

        message, place, last_words = account(error, release)
    finally:
        session.end(state, message, place)
    sys.stderr.write(last_words)  # brickrun passes on nothing else
    return status
