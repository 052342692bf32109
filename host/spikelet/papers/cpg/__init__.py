"""The virtual experiment of the CPG paper (Cyr and Theriault 2015)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware.circuits.cpg import PLASTIC, Cpg
from spikelet_firmware.robots.ev3.rig import COLOURS
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import colour_match

from ...worlds.ev3.colour_match import Carousel
from ...worlds.ev3.robot import SimulatedEv3
from ..evidence import INTERVAL, OURS, Claim, judge, tally, tuned
from ..lesions import INTACT, Cut, each_population, take_away
from ..study import Study, built

LEARNED_BY = 8500
PHASES = (10_500, 3000, 10_000)  # cycles to learn, to pause, and to learn the shifted mapping
SEEDS = 30
TROUBLES: dict[str, dict[str, Any]] = {
    "2% of readings wrong": {"misread": 0.02},
    "no gap between blocks": {"in_view": 333},
}
TROUBLED_CYCLES = 12_000
RULES = (
    Cut("STDP", frozen=(PLASTIC,)),
    Cut("forgetting in a pause", parameters={"idle_cycles": 1e6}),
    Cut("decay without reward", ignored="scale"),
)
VARIATIONS: dict[str, dict[str, Any]] = {
    "reversed": {"order": "reversed"},
    "shuffled": {"order": "shuffled"},
    "faster": {"period": 250, "in_view": 83},
    "slower": {"period": 500, "in_view": 165},
    "irregular": {"jitter": 0.3},
}


def reproduce(study: Study) -> Iterator[Claim]:
    for experiment in (rhythm, learn_forget_relearn, variations):
        yield from experiment(study)
    if not study.quick:
        yield from troubles(study)
    measures = "colours right", "colours right after a reversal"
    cuts = RULES[:1] if study.quick else [*each_population(table()), *RULES]
    take_away(study, cuts, learn_and_reverse, measures, 6)


def table() -> bytes:
    return built("cpg")


def decisions_without(population: str) -> int:
    """Spikes of the decision neurons, with a block always in view and one input silenced."""
    net = Network(table())
    net.lesion(population)
    brain = Cpg(net)
    for _ in range(1000):
        brain.cycle(0, False)
    return sum(net.count("decision"))


def rhythm(_: Study) -> Iterator[Claim]:
    net = Network(table())
    times: list[int] = []
    while len(times) < 30 and net.first_spike("cpg", 100) is not None:
        times.append(net.ticks)
    gaps, starts = sorted(set(np.diff(times).tolist())), net.count("starter")[0]
    yield judge(
        "The starter sets the ring going, and then falls silent",
        "one CPG spike every 30 cycles",
        f"gaps of {gaps} cycles; the starter fired {starts} time(s)",
        gaps == [30] and starts == 1,
        tuned("the ring's delay"),
    )
    no_sensor, no_cpg, both = map(decisions_without, ("sensor", "cpg", "reward"))
    yield judge(
        "Neither the CPG nor a sensor fires a decision neuron alone",
        "Fig. 2",
        f"spikes in 1,000 cycles: CPG alone {no_sensor}, sensor alone {no_cpg}, both {both}",
        no_sensor == no_cpg == 0 < both,
        tuned("both weights"),
    )


def three_phases(seed: int, history: list[Any] | None = None) -> tuple[float, bool, float]:
    """When it learned (inf: never), whether it forgot, and when it learned the shifted mapping."""
    net, world = Network(table(), seed), Carousel(seed, stop_when_learned=False)
    untrained, results = net.weights(PLASTIC), []
    for phase, world.cycles in enumerate(PHASES):
        world.paused, world.shift = phase == 1, -(phase == 2)
        robot = world.start(phase)
        colour_match.run(net, robot if history is None else watched(robot, net, history))
        results.append(net.weights(PLASTIC) == untrained if world.paused else learned_at(world))
    return results[0], bool(results[1]), results[2]


def learned_at(world: Carousel) -> float:
    outcome = world.outcome()
    return float(outcome["steps"]) if outcome["success"] else np.inf


def watched(robot: SimulatedEv3, net: Network, history: list[Any]) -> SimulatedEv3:
    """The robot, with each cycle's spikes and weights going to `history`."""
    step = robot.next_cycle

    def next_cycle() -> bool:
        counts = [net.count(name) for name in ("sensor", "action", "predictor")]
        history.append(np.vstack([counts, np.reshape(net.weights(PLASTIC), (3, 3))]))
        return step()

    robot.next_cycle = next_cycle  # type: ignore[method-assign]
    return robot


def summary(cycles: NDArray[Any]) -> str:
    return f"{tally(cycles <= LEARNED_BY)} by cycle {LEARNED_BY:,}; median {np.median(cycles):,.0f}"


def in_time(cycles: NDArray[Any]) -> bool:
    return bool((cycles <= LEARNED_BY).mean() >= 0.95)


def draw_one_run(study: Study) -> None:
    history: list[Any] = []
    three_phases(study.first_seed, history)
    rows = np.transpose(history, (1, 2, 0))  # [three kinds of spike, then sensors; neuron; cycle]
    with study.figure("fig7", "Fig. 7: learn, pause, learn again", 2, 3, sharex=True) as panels:
        for i, colour in enumerate(COLOURS):
            spikes = [np.flatnonzero(kind[i]) for kind in rows[:3]]
            panels[i].eventplot(spikes, colors=colour, linelengths=0.7, linewidths=0.6)
            panels[i].set_yticks(range(3), ("sensor", "action", "predictor"))
            panels[i].set_title(colour)
            for weights, led in zip(rows[3 + i], COLOURS, strict=True):
                panels[3 + i].plot(weights, color=led, label=f"to the {led} predictor")
            panels[3 + i].set(xlabel="cycle", ylabel=f"weight from the {colour} sensor")
        for panel in panels:
            panel.axvspan(PHASES[0], PHASES[0] + PHASES[1], color="0.9", zorder=0)


def learn_forget_relearn(study: Study) -> Iterator[Claim]:
    draw_one_run(study)
    first, forgot, shifted = np.array(
        study.over("three phases", three_phases, study.seeds(SEEDS, quick=1))
    ).T
    claim = "All three colours are learned"
    weights = tuned("the weights")
    yield judge(claim, "by cycle 8,500", summary(first), in_time(first), weights)
    yield judge(
        "A pause of 3,000 cycles resets the weights",
        "Fig. 7",
        tally(forgot),
        forgot.mean() >= 0.95,
        tuned("the time to forget"),
    )
    claim = "The shifted mapping is then learned"
    yield judge(claim, "Fig. 7", summary(shifted), in_time(shifted), weights)


def learn(seed: int, reward: str = "light", **world_settings: Any) -> float:
    world = Carousel(seed, cycles=20_000, **world_settings)
    colour_match.run(Network(table(), seed), world.start(0), reward)
    return learned_at(world)


def variations(study: Study) -> Iterator[Claim]:
    cycles = {
        name: np.array(study.over(name, partial(learn, **settings), study.seeds(SEEDS, quick=1)))
        for name, settings in {
            "as in Fig. 7": {},
            **VARIATIONS,
            "touch": {"reward": "touch"},
        }.items()
    }
    with study.figure("variations", "Other orders, speeds and rewards") as axes:
        for name, values in cycles.items():
            axes.step(np.sort(values), np.arange(1, len(values) + 1) / len(values), label=name)
        axes.set(xlabel="cycle", ylabel="share of seeds that have learned", xlim=0, ylim=(0, 1.02))
    for name in VARIATIONS:
        claim, these = f"It learns with {name} blocks", cycles[name]
        yield judge(claim, "section 4", summary(these), in_time(these), INTERVAL)
    yield judge(
        "It learns from a person who presses a button 200 to 600 ms late",
        OURS,
        summary(cycles["touch"]),
        (cycles["touch"] <= LEARNED_BY).mean() >= 0.9,
        tuned("the predictors' delay"),
    )


def learn_and_reverse(cut: Cut, seed: int, **world_settings: Any) -> list[float]:
    """The share of colours that are right at the end, before and after a shift with no pause."""
    net, right = cut.network("cpg", seed), []
    world = Carousel(seed, TROUBLED_CYCLES, stop_when_learned=False, **world_settings)
    for world.shift in (0, 1):
        colour_match.run(net, world.start(world.shift))
        right.append(float(np.mean(list(world.learned.values()))))
    return right


def troubles(study: Study) -> Iterator[Claim]:
    for name, settings in TROUBLES.items():
        trial = partial(learn_and_reverse, INTACT, **settings)
        learned, followed = np.array(study.over(name, trial, study.seeds(100))).T == 1
        yield judge(
            f"With {name} it learns, and follows a reversal with no pause",
            OURS,
            f"after {TROUBLED_CYCLES:,} cycles each: {tally(learned)}, and {tally(followed)}",
            learned.mean() >= 0.95 and followed.mean() >= 0.9,
            tuned("the checks of readings, and the decay"),
        )
