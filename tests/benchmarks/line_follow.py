"""`line-follow` beside an on-off follower and a PID, both tuned for each track.

python -m tests.benchmarks.line_follow [--seeds 20] [--tracks NAME ...]
"""

import argparse
from functools import partial
from math import inf
from random import Random
from statistics import median

from spikelet import RoverWorld, simulate
from spikelet.simulation.scenarios import find
from spikelet_firmware.runtime import Network

TRACKS = "peanut", "oval", "circuit", "bean", "clover"  # it was tuned on the first three
FIRST_SEED = 5000  # and on other seeds
BLACK, WHITE = 5, 75  # the followers are told these; the task has to find them out
FIRST_LAP_S, LEARNING_S, RECOVERY_S = 180, 600, 300


def on_off(robot, fast, slow):
    while robot.next_cycle():
        bright = robot.reflection() > (BLACK + WHITE) / 2
        robot.drive(*((fast, slow) if bright else (slow, fast)))
        yield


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


RANGES = {on_off: [(20, 100), (-40, 60)], pid: [(40, 100), (10, 150), (0, 20), (0, 300)]}
GENTLE = {on_off: [55, 5], pid: [60, 38, 5, 65]}  # where tuning starts


def lap_s(follower, gains, track, seed, cycle_ms, most_s=60):
    """The time of the first lap, or infinity after a loss. The follower is told its edge."""
    world = RoverWorld(seed, track, seconds=most_s)
    robot = world.start(0)
    robot._kit.cycle_ms = cycle_ms
    if world._reflection(0.6) < world._reflection(-0.6):  # it starts with the line on its left
        drive = robot.drive
        robot.drive = lambda left, right: drive(right, left)
    for _ in follower(robot, *gains):
        if world._laps.lost or world._laps.times_s:
            break
    return world.outcome()["lap_s"] or inf


def tuned(follower, track, cycle_ms, tries=70):
    """The gains with the best mean over four runs, with no loss, by hill climbing."""
    rng, best_s = Random(0), 60
    best = gains = GENTLE[follower]
    for attempt in range(tries):
        total = 0
        for seed in range(4):
            total += lap_s(follower, gains, track, seed, cycle_ms, 1.05 * best_s)
            if total > 1.02 * best_s * (seed + 1):
                break
        else:
            if total / 4 < best_s:
                best, best_s = gains, total / 4
        stride = 0.2 * (1.1 - attempt / tries)
        gains = [
            max(low, min(rng.gauss(gain, stride * (high - low)), high))
            for gain, (low, high) in zip(best, RANGES[follower], strict=True)
        ]
    return best


def learn(track, seed, seconds, **world):
    options = {"floor": track, "seconds": seconds, **world}
    options = {f"world.{name}": value for name, value in options.items()}
    (run,) = simulate("line-follow", seed=seed, episodes=1, options=options)["episodes"]
    return list(zip(run["lap_ends_s"], run["lap_times_s"], strict=True))


def first_lap_after(laps, second):
    """How long after `second` the first lap that began after it ended."""
    return min((end - second for end, time in laps if end - time >= second), default=inf)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--long-seeds", type=int, default=5, help="of the runs of 10 minutes")
    parser.add_argument("--tracks", nargs="+", default=TRACKS)
    parser.add_argument("--followers", action="store_true", help="leave out line-follow")
    chosen = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + chosen.seeds)
    long_seeds = seeds[: chosen.long_seeds]
    cycle_ms = Network(find("line-follow").table()).dt_ms
    for track in chosen.tracks:
        say = partial(print, f"{track:8}", flush=True)
        for follower in on_off, pid:
            gains = tuned(follower, track, cycle_ms)
            times = [lap_s(follower, gains, track, seed, cycle_ms) for seed in seeds]
            shown = [round(gain, 1) for gain in gains]
            whole = median([time for time in times if time < inf] or [inf])
            say(f"{follower.__name__} {shown}: {whole:.1f} s, {times.count(inf)} lost the line")
        if chosen.followers:
            continue
        firsts = [first_lap_after(learn(track, seed, FIRST_LAP_S), 0) for seed in seeds]
        in_time = sum(first <= FIRST_LAP_S for first in firsts)
        say(f"first lap in 3 min: {in_time} of {len(seeds)}, median at {median(firsts):.0f} s")
        runs = [
            learn(track, seed, LEARNING_S + RECOVERY_S, swap_wheels_s=LEARNING_S)
            for seed in long_seeds
        ]
        late = [[t for end, t in laps if -120 < end - LEARNING_S <= 0] for laps in runs]
        times = sorted(median(laps or [inf]) for laps in late)
        say(f"lap in minutes 9 and 10: median {median(times):.1f} s, worst {times[-1]:.1f} s")
        say(f"whole laps in those minutes: median {median(map(len, late))}")
        again = sorted(first_lap_after(laps, LEARNING_S) for laps in runs)
        say(f"lap after a swap of wheels: median at {median(again):.0f} s, worst {again[-1]:.0f} s")


if __name__ == "__main__":
    main()
