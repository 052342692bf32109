"""`sim --target ev3`: the bundle's own task and runtime under MicroPython, in a world run here."""

import math
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from spikelet_deploy import bundle
from spikelet_firmware.robots.ev3.protocol import Ev3
from spikelet_firmware.robots.ev3.settings import checked_settings
from spikelet_shared.errors import SpikeletError

from ...files.output import whole_file
from ...worlds.ev3.robot import connect
from ..scenarios import Scenario

GUEST = Path(__file__).with_name("guest.py")
MARK = "\x1e"  # in the guest's output, what follows this is a request and not the task's `print`
METHODS = [name for name in vars(Ev3) if not name.startswith("_")]


def simulate(
    scenario: Scenario,
    micropython: Path,
    *,
    seed: int = 0,
    episodes: int | None = None,
    engine: str | None = None,
    lesions: Iterable[str] = (),
    learning: bool = True,
    load: Path | None = None,
    save: Path | None = None,
    log: Path | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """As `episodes.simulate`, whose result it has, with the name of the `interpreter`."""
    files = bundle.build(scenario.payload("ev3", load))
    stage = _Stage(scenario, seed, progress)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory())) / "bundle"
        bundle.write(files | {"main.py": GUEST.read_bytes()}, folder)
        outputs = {
            name: path and str(stack.enter_context(whole_file(path)).absolute())
            for name, path in (("save", save), ("log", log))
        }
        plan = outputs | {
            "about": {"task": scenario.name, "task_settings": scenario.settings.task, "seed": seed},
            "module": scenario.module,
            "methods": METHODS,
            "episodes": episodes or scenario.episodes,
            "engine": engine,
            "lesions": list(lesions),
            "learning": learning,
            "load": load and "learned.snnw",
        }
        result = _converse([str(micropython), "-X", "heapsize=8M", "main.py"], folder, plan, stage)
    return {"episodes": stage.outcomes, **result}


class _Stage:
    """Answers the guest's requests: those of the robot, and those that frame an episode."""

    def __init__(
        self, scenario: Scenario, seed: int, progress: Callable[[int], object] | None
    ) -> None:
        self._world, self._progress = scenario.world(seed), progress
        self._settings = checked_settings(scenario.settings.robot)
        self.outcomes: list[dict[str, Any]] = []
        self._notes: list[tuple[str, dict[str, Any]]] = []

    def answer(self, name: str, arguments: Any, keywords: Mapping[str, Any]) -> str:
        """A literal of the result, a refusal if there is one, and the world's notes for the log."""
        result = refusal = None
        if name == "start":
            self._robot = self._world.start(len(self.outcomes))
            connect(self._robot, self._settings, arguments[0], self._note)
        elif name == "end":
            self.outcomes.append(self._world.outcome())
            self._note("episode", **self.outcomes[-1])
            if self._progress:
                self._progress(1)
        else:
            try:
                result = getattr(self._robot, name)(*arguments, **keywords)
            except (SpikeletError, TypeError) as error:
                refusal = str(error)
        notes, self._notes = self._notes, []
        return ascii(_plain((result, refusal, notes)))

    def _note(self, kind: str, **facts: Any) -> None:
        self._notes.append((kind, facts))


def _plain(value: Any) -> Any:
    """Without numpy's types, whose `repr` MicroPython could not read."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _converse(command: list[str], folder: Path, plan: object, stage: _Stage) -> dict[str, Any]:
    pipe = subprocess.PIPE
    try:
        guest = subprocess.Popen(
            command, cwd=folder, stdin=pipe, stdout=pipe, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        raise SpikeletError(f"{command[0]}: cannot start it: {error.strerror}") from None
    assert guest.stdin and guest.stdout
    with suppress(BrokenPipeError), guest:
        try:
            _send(guest.stdin, ascii(plan))
            for line in guest.stdout:
                printed, marked, request = line.rpartition(MARK)
                sys.stdout.write(printed if marked else line)
                if not marked:
                    continue
                name, arguments, keywords = eval(request, {"inf": math.inf, "nan": math.nan})
                if name == "done":
                    return dict(keywords)
                if name == "failed":
                    raise SpikeletError(f"under MicroPython: {arguments[0]}")
                _send(guest.stdin, stage.answer(name, arguments, keywords))
        finally:
            guest.kill()
    raise SpikeletError(f"{command[0]} ended before the task did")


def _send(stream: IO[str], line: str) -> None:
    stream.write(line + "\n")
    stream.flush()
