"""The figures of docs/measurements/boards.md.

python -m tests.benchmarks.boards [lap|cuts|cartpole|python] [N]

N is the cycles, the power cuts or the seeds.
"""

import sys
from contextlib import closing
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

import spikelet
from spikelet.export_c import export, write
from spikelet.simulation import scenarios
from spikelet_deploy import board
from tests.exported import SMALL, Exported, on_cortex_m, play_cartpole
from tests.targets.cortex_m import Pico, trials

# It prints what is in use after each pause, which has just collected.
WITH_MEMORY = """

def run(net, robot, task=run, **settings):
    import gc

    resume = robot.resume
    robot.resume = lambda: (print(gc.mem_alloc()), resume())
    task(net, robot, **settings)
"""


def lap(folder, cycles=50_000):
    project = trials.project(folder / "rover")
    with (project / "task.py").open("a") as task:
        task.write(WITH_MEMORY)
    with Pico(folder / "pico", hurry=True) as pico:
        trials.deploy(pico, project, cycles=cycles)
        pico.rover.erases = 0
        with closing(board.Port(pico.port)) as port:
            port.reset()
            used = [int(word) for word in port.run(board.bundle.START).split()]
            print(board.status(board.find(port))["report"])
        logs = [path for path in trials.pull(pico, folder / "pulled") if path.suffix == ".snnlog"]
    rover, work, laps = pico.rover, pico.rover.work(), pico.rover.world.outcome()
    start_s = rover.cycles[1][0] / 1000
    print(f"{laps['laps']} laps; the first ends at {laps['lap_ends_s'][0] - start_s:.0f} s")
    print(
        f"instructions a cycle: median {median(work):,}, mean {mean(work):,.0f}, most {max(work):,}"
    )
    tenth = len(used) // 10
    print(f"bytes in use, by tenths: {[max(used[i * tenth :][:tenth]) for i in range(10)]}")
    print(f"{len(used)} pauses, {rover.erases} erases, {rover.stalls} with the motors running")
    print("identical:", [spikelet.replay(path).identical for path in logs])


def python(folder, cycles=500):
    """Without the kernel's file, as on a processor that cannot use it."""
    board.bundle.KERNEL_NAME = "absent"
    with Pico(folder / "pico", hurry=True) as pico:
        trials.deploy(pico, trials.project(folder / "rover"), cycles=cycles)
        print(trials.run_to_its_end(pico)["report"])
    print(f"instructions a cycle at the end: {median(n for _, n in pico.rover.cycles[-50:]):,}")


def cuts(folder, count=200):
    with Pico(folder / "pico", hurry=True) as pico:
        trials.deploy(pico, trials.project(folder / "rover"))
    steady = trials.project(folder / "steady", trials.STEADY_TASK)
    in_deploy, lost_s = trials.cut_power(folder, pico.flash, steady, count, cycles=2000)
    print(f"{count} cuts, {in_deploy} in a deploy; at most {lost_s} s lost")


def cartpole(folder, seeds=10):
    table = scenarios.find("gym:CartPole-v1", parameters=SMALL).table()
    for seed in range(seeds):
        write(export(spikelet.Network(table, seed).machine), folder / str(seed))
        steps, calls = play_cartpole(Exported(folder / str(seed)), seed)
        print(f"seed {seed}: {steps} steps", flush=True)
        if not seed:
            choices, counts, flash, ram = on_cortex_m(folder / "0", [call for call, _ in calls])
            assert choices == [choice for _, choice in calls]
            print(f"instructions: mean {mean(counts):,.0f}, most {max(counts):,} in {len(counts)}")
            print(f"{flash:,} bytes of flash, {ram:,} of RAM")


if __name__ == "__main__":
    trials_by_name = {one.__name__: one for one in (lap, python, cuts, cartpole)}
    for name in sys.argv[1:2] or trials_by_name:
        with TemporaryDirectory() as scratch:
            trials_by_name[name](Path(scratch), *map(int, sys.argv[2:]))
