"""What may stand between a world's robot and the task: a stopwatch, a film, an autopilot."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks.settings import between, check
from spikelet_shared.errors import SpikeletError
from spikelet_shared.log import VISION

from .scenarios import Scenario
from .stopwatch import Stopwatch

if TYPE_CHECKING:
    from spikelet_firmware.robots.drone.protocol import Drone

# From a robot, and remarks for the episode's outcome, to the task's robot.
Boarding = Callable[[Any, dict[str, Any]], AbstractContextManager[Any]]


class Attachment(NamedTuple):
    opened: AbstractContextManager[Boarding]  # for as long as the simulation lasts
    about: Mapping[str, Any] = {}  # for the log's first note
    episodes: int | None = None  # by default, if fewer than the task's own


def choose(
    scenario: Scenario,
    world: Any,
    net: Network,
    seed: int,
    episodes: int | None,
    steps: int | None,
    log: str | Path | None,
    gif: str | Path | None,
    mavlink: bool,
    connect: str | None,
    dry_run: bool,
    take_off: bool,
) -> list[Attachment]:
    """Those that `simulate`'s arguments and the settings ask for, from the world's side on."""
    chosen, cap_mb = [], scenario.settings.robot.get("frames_mb", 0)
    about = {"vision": VISION} if cap_mb else {}
    if real_time := mavlink or connect is not None:
        from .mavlink import MavlinkFlights

        if gif:
            raise SpikeletError("a flight in real time cannot be filmed; leave out --gif")
        flights = MavlinkFlights(scenario, net, seed, connect, dry_run, take_off)
        chosen.append(Attachment(nullcontext(flights.board), about, 1))
    elif dry_run or take_off:
        raise SpikeletError(
            "--dry-run and --take-off need an autopilot: add --mavlink or --connect"
        )
    elif scenario.robot == "drone":
        check({"frames_mb": between(0)}, scenario.settings.robot, "robot")
        chosen.append(Attachment(nullcontext(_speed_limits(scenario.settings.robot))))
        chosen += [Attachment(_frame_log(net, cap_mb), about)] if cap_mb else []
    if not real_time and (log or gif):
        stopwatch = Stopwatch(scenario, world, net)
        chosen.insert(0, Attachment(nullcontext(stopwatch.board)))
        if gif:
            from .film import Film

            film = Film(scenario, world, net, stopwatch)
            chosen.insert(1, Attachment(film.rolling(Path(gif), episodes or 0, steps or 0)))
    return chosen


def _speed_limits(settings: Mapping[str, Any]) -> Boarding:
    """A simulated drone's `fly` keeps the limits that the real one would."""
    from spikelet_firmware.robots.drone.settings import checked_settings

    limits = {name: settings[name] for name in ("speed", "turn_deg_s") if name in settings}
    checked_settings(limits)

    def board(drone: Any, *_: object) -> AbstractContextManager[Any]:
        for name, limit in limits.items():
            setattr(drone, name, limit)
        return nullcontext(drone)

    return board


@contextmanager
def _frame_log(net: Network, cap_mb: Any) -> Iterator[Boarding]:
    from spikelet_firmware.robots.camera.frame_log import FrameLog

    frames = FrameLog(net, cap_mb)
    yield lambda drone, *_: nullcontext(_Watched(drone, frames.add))


class _Watched:
    """A drone that also hands what it sees to `keep`."""

    def __init__(self, drone: "Drone", keep: Callable[..., None]) -> None:
        self._drone, self._keep = drone, keep

    def __getattr__(self, name: str) -> Any:
        return getattr(self._drone, name)

    def look(self) -> Any:
        image = self._drone.look()
        self._keep(image)
        return image

    def look_stereo(self) -> Any:
        images = self._drone.look_stereo()
        self._keep(*images)
        return images
