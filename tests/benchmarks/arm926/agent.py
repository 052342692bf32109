"""ARM926 instructions of an agent's cycle: python -m tests.benchmarks.arm926.agent

It runs under MicroPython with the brick's heap, in a session that logs and saves as on a robot. It
starts from learned state, and a cycle stands for 40 ms.
"""

import re
from statistics import fmean, median

import spikelet
from spikelet.compiler.estimate import estimate
from tests.benchmarks.arm926.counts import emulate

BARE = 100  # steps with no session, at the end
RUN = """
import ffi, gc, sys
from spikelet_firmware.agent import Agent
from spikelet_firmware.program import session
from spikelet_firmware.runtime import Network

lap, cycle = ffi.open("libc.so.6").func("i", "getppid", ""), 0
session.ticks_ms = lambda: 40 * cycle
net = Network("net.snn")
run = session.Session(net, ".", [])
run.disk.start("output.txt")
run.begin("release", {})
agent, count = Agent(net), int(sys.argv[1])
seen = [[(n * (i + 3) % 17) / 17 for i in range(count)] for n in range(17)]
gc.collect()
print("heap:", gc.mem_alloc(), file=sys.stderr)
for cycle in range(int(sys.argv[2])):
    lap()
    run.keep_going()
    left, right = agent.step(seen[cycle % 17], cycle % 5)
lap()
run.end("finished")
for cycle in range(BARE):
    agent.step(seen[cycle % 17], cycle % 5)
    lap()
print("engine:", net.engine, file=sys.stderr)
""".replace("BARE", str(BARE))
SKIPPED, CYCLES = 140, 3000  # at first it has too few memories to replay in full


def cycles(observations, motors=2, count=CYCLES, **keys):
    """The instructions of bare steps and whole cycles, the heap, and the estimate of a step."""
    spec = spikelet.Spec(dt_ms=40).agent(
        observations={f"x{i}": "number" for i in range(observations)},
        motors={f"u{i}": [-1, 1] for i in range(motors)},
        **keys,
    )
    table = spikelet.compile(spec)
    net = spikelet.Network(table)
    agent = spikelet.Agent(net)
    for n in range(300):
        agent.step([(n * (i + 3) % 17) / 17 for i in range(observations)], n % 5)
    files = {"net.snn": table, "learned.snnw": net.machine.save()}
    said = emulate(RUN, observations, SKIPPED + count, files=files).stderr
    assert "engine: native" in said, said
    laps = [int(lap) for lap in re.findall(r"lap: (\d+)", said)][-count - BARE :]
    heap = int(re.findall(r"heap: (\d+)", said)[0])
    return laps[1 - BARE :], laps[:count], heap, estimate(table, "ev3")["instructions_per_step"]


if __name__ == "__main__":
    for observations in 8, 32:
        steps, laps, heap, estimated = cycles(observations)
        figures = f"step {fmean(steps):,.0f}, at most {max(steps):,}; "
        figures += f"cycle {fmean(laps):,.0f}, median {median(laps):,.0f}, worst {max(laps):,}"
        print(f"{observations} observations: {figures}; heap {heap:,}; estimated {estimated:,}")
