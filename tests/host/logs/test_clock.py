"""The robot's own time in a log, and the learning that is drawn against it."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import spikelet
from spikelet.logs import learning
from spikelet.logs.clock import Clock
from spikelet.logs.timeline import read_timeline

RELEASED = Path(__file__).parents[2] / "released/0754857/logs"


def noted(path, *notes):
    """A log with 100 ticks of 40 ms before each note, and after the last."""
    net = spikelet.Network(spikelet.compile("cpg"))
    with net.record(path):
        for kind, facts in notes:
            net.run(100)
            net.note(kind, **facts)
        net.run(100)
    timeline = read_timeline(path)
    return timeline, Clock(timeline)


def test_a_rovers_time_runs_on_while_it_searches_for_its_line(tmp_path):
    path, options = tmp_path / "run.snnlog", {"world.seconds": 9, "world.floor": "oval"}
    spikelet.simulate("line-follow", episodes=2, options=options, log=path)
    timeline = read_timeline(path)
    clock = Clock(timeline)
    assert (clock.unit, clock.start, clock.end) == ("s", 0, 18)
    assert learning.outcomes(timeline, clock)[0].t.tolist() == [9, 18]
    assert clock.at(0) > 1  # it first measures black and white
    # Ticks stand still while it searches, so of each tick the last pose counts.
    poses = {note.tick: note.facts["t"] for note in timeline.noted("pose") if note.tick > 0}
    late = clock.at(list(poses)) - list(poses.values())
    assert np.median(late) == pytest.approx(0.04)  # a pose is noted as a cycle begins


@pytest.mark.parametrize(
    ("notes", "own", "span"),
    [
        ([], False, (0, 4)),
        ([("timing", {"cycles": 25, "ms": 3000}), ("timing", {"ms": 4000})], True, (2, 5)),
        ([("timing", {"cycles": 25})], True, (0, 2)),
        ([("telemetry", {"t": t}) for t in (0, 7, 1, 2)], True, (0, 9)),
        ([("clock", {"s": "noon"}), ("timing", {"ms": None})], False, (0, 12)),
    ],
)
def test_a_real_robots_time_comes_from_its_notes(tmp_path, notes, own, span):
    _, clock = noted(tmp_path / "run.snnlog", *notes)
    assert (clock.own, clock.start, clock.end) == (own, *span)


def test_the_last_releases_rover_has_its_own_time_too():
    assert Clock(read_timeline(RELEASED / "line-follow.snnlog")).end == pytest.approx(20, abs=0.21)


def test_the_outcome_that_a_task_is_about_comes_first(tmp_path):
    def first(*episodes):
        notes = [("episode", facts) for facts in episodes]
        return learning.outcomes(*noted(tmp_path / "run.snnlog", *notes))[0]

    assert first({"steps": 1, "gates": 3, "speed": 1}, {"gates": 3, "speed": 2}).name == "speed"
    assert first({"bumps": 1, "apples": 1}, {"bumps": 0, "apples": 2}).name == "apples"
    laps = {"followed_m": 9, "lap_s": 1, "lap_ends_s": [2, 3], "lap_times_s": [2, 1]}
    series = first({"followed_m": 1, "lap_s": None}, laps)
    assert (series.each, series.t.tolist(), series.quarters()) == ("lap", [6, 7], (2, 1))


def test_smoothing_keeps_a_trend_and_drops_the_noise():
    t = np.arange(6000.0)
    times, means = learning.Series("reward", "step", t, t / 6000 + (-1) ** t, True).smoothed()
    assert means == pytest.approx(times / 6000, abs=0.025)


def test_plot_draws_an_agents_reward_against_the_robots_time(cli, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda page, *_, **__: drawn.extend(page.axes))
    cli("new", "ev3", "rover", "--agent")
    short = "--episodes", 2, "--option", "world.seconds=20"
    assert cli("sim", "rover", *short, "--plot", "curve.png").status == 0
    (seconds, rewards), outcome = drawn[0].lines[0].get_data(), drawn[1]
    assert seconds[-1] == pytest.approx(40, abs=1)
    assert rewards[-20:].mean() > rewards[:20].mean()
    assert (outcome.get_ylabel(), list(outcome.lines[0].get_xdata())) == ("followed_m", [20, 40])
    assert sorted(path.name for path in Path().iterdir()) == ["curve.png", "rover"]
