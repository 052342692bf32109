"""What both the tests and the benchmark do with the emulated board."""

import time
from contextlib import closing
from random import Random

import spikelet
from spikelet.simulation import projects, scenarios
from spikelet_deploy import board
from spikelet_deploy.board.flash import Flash
from spikelet_deploy.board.install import damaged
from tests.targets.cortex_m import CYCLE_MS, Pico

# It learns in every cycle, so its age is the cycles that it has run. The file `fault` names
# what goes wrong in its tenth. The import makes its runtime another than the template's.
STEADY_TASK = """\
import os

from spikelet_firmware.circuits.agent import Agent
from spikelet_firmware.tasks import settings


def run(net, robot, speed):
    agent, cycle = Agent(net), 0
    fault = "pass"
    if "fault" in os.listdir():
        with open("fault") as file:  # littlefs keeps a pointer to a file until it is closed
            fault = file.read()
    while robot.next_cycle():
        light, cycle = robot.reflection(), cycle + 1
        agent.step([light] * len(agent.observations), light)
        robot.drive(30, 20 + cycle % 7)
        if cycle == 10:
            exec(fault, {"robot": robot, "net": net})
"""
SAVE_S = 2


def project(folder, task=None):
    projects.create("board", folder, agent=True)
    if task:
        (folder / "task.py").write_text(task)
    return folder


def deploy(pico, folder, **robot):
    options = {f"robot.{key}": value for key, value in robot.items()}
    with closing(board.Port(pico.port)) as port:
        return board.install(port, scenarios.find(folder, options=options).payload("board")).site


def run_to_its_end(pico):
    """Returns its status."""
    with closing(board.Port(pico.port)) as port:
        port.reset()
        port.launch(board.bundle.START)
        while port.ask(patience_s=600):
            time.sleep(1)
        return board.status(board.find(port))


def pull(pico, folder):
    folder.mkdir()
    with closing(board.Port(pico.port)) as port:
        return sorted(one.path for one in board.pull(board.find(port), folder))


def age(folder, learned):
    net = spikelet.Network(scenarios.find(folder).table())
    net.load(learned)
    return net.machine.learner.tallied("age")


def cut_power(folder, flash, steady, cuts, cycles):
    """Deploy the project `steady` over the release in `flash`, and run it. Then boot what each cut
    would have left. Returns how many cuts fell in the deploy, and the most seconds lost."""
    with Pico(folder / "whole", flash, hurry=True) as pico:
        with closing(board.Port(pico.port)) as port:
            old, own = Flash(port).releases()[0], Flash(port).digests("main.py")
        new = deploy(pico, steady, save_s=SAVE_S, log_kb=40, cycles=cycles).releases[0]
        deployed, first_cycle = len(pico.changes()), len(pico.rover.cycles)
        run_to_its_end(pico)
    rng, lost_s = Random(0), 0
    changes = rng.sample(range(deployed), cuts // 2) if cuts // 2 <= deployed else []
    changes += rng.choices(range(deployed, len(pico.changes())), k=cuts - len(changes))
    for n, change in enumerate(changes):
        with (
            Pico(folder / "cut", pico.flash_after_cut(change, rng)) as after,
            closing(board.Port(after.port)) as port,
        ):
            held = board.find(port, interrupt=True)
            assert held.releases[0] in ([old, new] if change < deployed else [new]), change
            assert not damaged(held.flash, held.releases[0]), change
            assert held.flash.digests("main.py") == own, change
            (folder / str(n)).mkdir()
            files = [one.path for one in board.pull(held, folder / str(n))]
            port.reset()
            port.launch(board.bundle.START)
            report = port.ask(patience_s=120)
            assert report and report["logging"] and not report["message"], (change, port.printed)
        if change >= deployed:
            learned = [age(steady, path) for path in files if path.suffix == ".snnw"]
            done = pico.rover.changed_at[change] - first_cycle
            lost_s = max(lost_s, (done - sum(learned)) * CYCLE_MS / 1000)
            logs = [path for path in files if path.suffix == ".snnlog" and path.stat().st_size]
            assert all(spikelet.replay(path).identical for path in logs), change
    return sum(change < deployed for change in changes), lost_s
