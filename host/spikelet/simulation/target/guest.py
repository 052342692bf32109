"""Stands in for a bundle's main.py, under MicroPython. Its robot is in the process that started it.

A request is a line of standard output, and its answer a line of standard input.
"""

import io
import sys

from spikelet_firmware import engines
from spikelet_firmware.runtime import Network, start_log
from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MARK = "\x1e"


def receive() -> "Any":
    return eval(sys.stdin.readline(), {"inf": float("inf"), "nan": float("nan")})


def plain(value: object) -> object:
    """What is no literal goes as text, which is all that `show` needs of it."""
    return value if value is None or type(value) in (bool, int, float, str) else str(value)


def tell(name: str, arguments: "Any", keywords: "dict[str, Any]") -> None:
    sys.stdout.write(MARK + repr((name, arguments, keywords)) + "\n")


def remote(net: Network, name: str) -> "Any":
    def call(*arguments: object, **keywords: object) -> "Any":
        tell(name, [plain(one) for one in arguments], {k: plain(keywords[k]) for k in keywords})
        result, refusal, notes = receive()
        for kind, facts in notes:
            net.note(kind, **facts)
        if refusal:
            raise SpikeletError(refusal)
        return result

    return call


class Robot:
    def __init__(self, net: Network, methods: "list[str]") -> None:
        for name in methods:
            setattr(self, name, remote(net, name))


def best_engine() -> str:
    """A bundle has only the brick's kernel, so on a laptop it is no news that it does not load."""
    try:
        return engines.choose("native")[0]
    except SpikeletError:
        return "python"


def play(plan: "dict[str, Any]") -> "dict[str, Any]":
    about = plan["about"]
    with open("network.snn", "rb") as table:
        net = Network(table.read(), about["seed"], plan["engine"] or best_engine())
    __import__(plan["module"])
    recorder = plan["log"] and start_log(net, plan["log"], about, True)
    if plan["load"]:
        net.load(plan["load"])
    for population in plan["lesions"]:
        net.lesion(population)
    if not plan["learning"]:
        net.learn(False)
    for _ in range(plan["episodes"]):
        remote(net, "start")(net.dt_ms)
        sys.modules[plan["module"]].run(net, Robot(net, plan["methods"]), **about["task_settings"])
        remote(net, "end")()
    if recorder:
        recorder.close()
    if plan["save"]:
        with open(plan["save"], "wb") as saved:
            saved.write(net.machine.save())
    version = ".".join(str(part) for part in sys.implementation.version[:3])
    return {
        "engine": net.engine,
        "interpreter": sys.implementation.name + " " + version,
        "ticks": net.ticks,
        "state_hash": net.state_hash(),
        "clamps": net.clamps(),
    }


def main() -> None:
    try:
        tell("done", (), play(receive()))
    except Exception as error:
        trace = io.StringIO()
        sys.print_exception(error, trace)  # type: ignore[attr-defined]
        lines = trace.getvalue().strip().split("\n")
        places = [line.strip() for line in lines if line.startswith("  File ")]
        own = [p for p in places if "main.py" not in p and "spikelet_" not in p]
        what = str(error) if isinstance(error, SpikeletError) else lines[-1]
        tell("failed", [": ".join(own[-1:] + [what])], {})


if __name__ == "__main__":
    main()
