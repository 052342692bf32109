"""`line-follow` on the five tracks beside a tuned PID, on a classroom's floors, and in MuJoCo.

python -m tests.benchmarks.line_follow [pid] [tracks] [floors] [mujoco] [--seeds 20]
"""

import argparse
from math import inf
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

from spikelet import Network, RoverWorld
from spikelet.simulation.scenarios import find
from tests import floors

TRACKS = "peanut", "oval", "circuit", "bean", "clover"
SHARED = Path(__file__).parents[3] / "shared/data/floors"
FIRST_SEED = 5000  # it was tuned on other seeds
FIRST_LAP_S, LEARNING_S = 300, 600
VARYING = {
    "lag_ms": [40, 120],
    "slip": [0, 0.06],
    "delay_ms": [10, 50],
    "brightness": [0.6, 1.2],
    "backlash_deg": [0, 8],
}
BLACK, WHITE = 5, 75  # the PID is told these; the task has to find them out
GAINS = [(40, 100), (10, 150), (0, 20), (0, 300)]  # the range of each
GENTLE = [60, 38, 5, 65]  # where tuning starts


def pid(robot, speed, p, i, d):
    """The outer wheel keeps its speed, and the inner one slows down."""
    total, last = 0, None
    while robot.next_cycle():
        error = 2 * (robot.reflection() - BLACK) / (WHITE - BLACK) - 1
        total = max(-100, min(total + i * error, 100))
        turn = p * error + total + d * (0 if last is None else error - last)
        robot.drive(speed + min(turn, 0), speed - max(turn, 0))
        last = error
        yield


def pid_lap_s(gains, track, seed, most_s=60, kind=RoverWorld):
    """The time of the first lap, or infinity after a loss. The PID is told its edge."""
    world = kind(seed, floor=track, seconds=most_s)
    robot = world.start(0)
    if world._reflection(0.6) < world._reflection(-0.6):  # it starts with the line on its left
        drive = robot.drive
        robot.drive = lambda left, right: drive(right, left)
    for _ in pid(robot, *gains):
        if world._laps.lost or world._laps.times_s:
            break
    return world.outcome()["lap_s"] or inf


def tuned(track, tries=70):
    """The gains with the best mean over four runs, with no loss, by hill climbing."""
    rng, best_s = Random(0), 60
    best = gains = GENTLE
    for attempt in range(tries):
        total = 0
        for seed in range(4):
            total += pid_lap_s(gains, track, seed, 1.05 * best_s)
            if total > 1.02 * best_s * (seed + 1):
                break
        else:
            if total / 4 < best_s:
                best, best_s = gains, total / 4
        stride = 0.2 * (1.1 - attempt / tries)
        gains = [
            max(low, min(rng.gauss(gain, stride * (high - low)), high))
            for gain, (low, high) in zip(best, GAINS, strict=True)
        ]
    return best


class Stray(RoverWorld):
    """Its sensor reads 90 once, during calibration."""

    def _reflection(self, left_cm):
        return 90 if self._steps == 30 else super()._reflection(left_cm)


class Learner:
    """`line-follow` with a network of its own."""

    scenario = find("line-follow")
    table = scenario.table()

    def __init__(self, seed):
        self.net = Network(self.table, seed)

    def drive(self, world, laps=inf):
        """One episode, or so many laps. Returns the end and the time of each."""
        robot = world.start(0)
        next_cycle = robot.next_cycle
        robot.next_cycle = lambda: len(world._laps.ends_s) < laps and next_cycle()
        self.scenario.task()(self.net, robot)
        return list(zip(world._laps.ends_s, world._laps.times_s, strict=True))

    def first_lap_s(self, world):
        return min([end for end, _ in self.drive(world, 1)], default=inf)


def first_laps(ends):
    in_time = sum(end < inf for end in ends)
    return f"{in_time} of {len(ends)} lap, the median at {median(ends):.0f} s"


def race_the_pid(seeds, _):
    for track in TRACKS:
        gains = tuned(track)
        times = [pid_lap_s(gains, track, seed) for seed in seeds]
        whole = median([time for time in times if time < inf] or [inf])
        yield f"{track}: {[round(x, 1) for x in gains]}, {whole:.1f} s, {times.count(inf)} lost"


def on_the_tracks(seeds, long_seeds):
    for track in TRACKS:
        ends, late = [], []
        for seed in seeds:
            long = seed in long_seeds
            world = RoverWorld(seed, track, seconds=LEARNING_S + 60 if long else FIRST_LAP_S)
            laps = Learner(seed).drive(world, inf if long else 1)
            ends.append(laps[0][0] if laps and laps[0][0] <= FIRST_LAP_S else inf)
            if long:
                late.append(median([s for end, s in laps if end > LEARNING_S - 60] or [inf]))
        yield (
            f"{track}: {first_laps(ends)}; in minutes 10 and 11 a lap takes {median(late):.1f} s "
            f"({min(late):.1f} to {max(late):.1f})"
        )


def on_the_floors(seeds, _):
    with TemporaryDirectory() as folder:
        pictures = {name: floors.save(name, folder) for name in floors.NAMES}
        pictures |= {path.name: str(path) for path in sorted(SHARED.glob("*.png"))}
        cases = {
            name: (RoverWorld, {"floor": path, "width_cm": floors.WIDTH_CM})
            for name, path in pictures.items()
        }
        cases["a stray reading"] = Stray, {}
        cases["noise = 3"] = RoverWorld, {"noise": 3}
        cases["delay_ms = 80"] = RoverWorld, {"delay_ms": 80}
        for name, (kind, settings) in cases.items():
            world, ends = kind(0, seconds=FIRST_LAP_S, **settings), []
            for seed in seeds:
                world.rng.seed(seed)  # since a picture takes longer to load than to lap
                ends.append(Learner(seed).first_lap_s(world))
            yield f"{name}: {first_laps(ends)}"


def in_mujoco(_, seeds):
    from tests.benchmarks.judge import JudgedWorld

    frozen, untrained = [], []
    for seed in seeds:
        track, learner = TRACKS[seed % len(TRACKS)], Learner(seed)
        world = RoverWorld(seed, track, seconds=60, **VARYING)
        for _ in range(LEARNING_S // 60):
            learner.drive(world)
        learner.net.learn(False)
        judge = JudgedWorld(seed, floor=track, seconds=FIRST_LAP_S)
        frozen.append(learner.first_lap_s(judge))
        untrained.append(Learner(seed).first_lap_s(judge))
    yield f"trained in the varying world, and frozen: {first_laps(frozen)}"
    yield f"untrained: {first_laps(untrained)}"


PARTS = {"pid": race_the_pid, "tracks": on_the_tracks, "floors": on_the_floors, "mujoco": in_mujoco}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS) + "; all by default")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--long-seeds", type=int, default=10, help="of the runs of 10 minutes")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    chosen = parser.parse_args()
    seeds, long_seeds = (
        range(chosen.first_seed, chosen.first_seed + n) for n in (chosen.seeds, chosen.long_seeds)
    )
    for part in chosen.parts or PARTS:
        for line in PARTS[part](seeds, long_seeds):
            print(f"{part:7}{line}", flush=True)


if __name__ == "__main__":
    main()
