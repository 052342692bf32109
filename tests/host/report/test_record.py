import json
from base64 import b64decode

import cv2
import numpy as np
import pytest

import spikelet
from spikelet.report import record
from spikelet.report.record import gather
from spikelet.worlds.ev3.colour_match import CYCLE_MS, Carousel
from spikelet_firmware.circuits.bdm import Bdm
from spikelet_firmware.logs.playback import replay
from spikelet_firmware.program import session
from spikelet_firmware.robots.ev3.robot import TIMING_MS
from spikelet_firmware.runtime import Network
from spikelet_firmware.tasks import colour_match
from spikelet_shared.errors import SpikeletError
from spikelet_shared.log import VOLTAGES

HOUR = 3_600_000 // CYCLE_MS


def unpack(packed):
    return np.frombuffer(b64decode(packed["data"]), "<" + packed["type"])


def spikes_of(gathered):
    ticks, neurons = (unpack(gathered["spikes"][key]).tolist() for key in ("tick", "neuron"))
    return list(zip(ticks, neurons, strict=True))


def said(gathered, words):
    return any(words in remark for remark in gathered["remarks"])


def an_hour(folder, monkeypatch):
    """Colour-match through the brick's session, with its flushes, on a simulated clock."""
    cycles = 0
    monkeypatch.setattr(session, "ticks_ms", lambda: cycles * CYCLE_MS)
    run = session.Session(Network(spikelet.compile("cpg")), str(folder), [])
    run.begin(str(folder / "release"), {"task": "colour-match"})
    robot = Carousel(1000, cycles=HOUR, stop_when_learned=False).start(0)
    step = robot.next_cycle

    def next_cycle():
        nonlocal cycles
        cycles += 1
        if not cycles % (TIMING_MS // CYCLE_MS + 1):
            run.net.note("timing", cycles=cycles, overruns=0, worst_ms=12)
        return run.keep_going() and step()

    robot.next_cycle = next_cycle
    colour_match.run(run.net, robot)
    run.end("finished")
    (path,) = (folder / "logs").glob("*.snnlog")
    return path


@pytest.fixture(scope="module")
def table():
    return spikelet.compile("bdm")


@pytest.fixture
def watched(tmp_path, table):
    """A log, with the spikes and the voltages of pm[2] that were seen as it was made."""
    net, spikes, volts = Network(table), [], []
    with net.record(tmp_path / "run.snnlog"):
        net.inject("dlpfc", 30, 3)
        for tick in range(300):
            net.run(1)
            first = 0
            for group in net.machine.populations:
                spikes += [(tick, first + neuron) for neuron in sorted(group.spikes())]
                first += group.size
                if group.name == "pm":
                    units = group.compiled
                    volts.append(
                        group.variables[0].view[2] / units.voltage_scale + units.voltage_offset
                    )
    return tmp_path / "run.snnlog", spikes, volts


@pytest.mark.parametrize("engine", ["python", "vector", None])
def test_spikes_and_voltages_are_those_of_the_run(watched, engine):
    path, spikes, volts = watched
    gathered = gather(path, neurons=["pm[2]"], engine=engine)
    assert spikes_of(gathered) == spikes
    assert gathered["spikes"]["ranges"] == [[0, 300]]
    assert sum(population["spikes"] for population in gathered["populations"]) == len(spikes) > 0
    (trace,) = gathered["voltages"]["traces"]
    assert unpack(trace["v"]) * trace["scale"] + trace["offset"] == pytest.approx(volts, abs=0.01)


def test_a_thinned_raster_is_whole_within_its_ranges(watched, monkeypatch):
    path, spikes, _ = watched
    monkeypatch.setattr(record, "SPIKES", len(spikes) // 4)
    gathered = gather(path)
    ranges = [range(*pair) for pair in gathered["spikes"]["ranges"]]
    assert len(ranges) > 1
    assert spikes_of(gathered) == [s for s in spikes if any(s[0] in r for r in ranges)]
    assert said(gathered, f"of {len(spikes):,} spikes")
    assert spikes_of(gather(path, ticks=(100, 999))) == [s for s in spikes if s[0] >= 100]


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"neurons": ["pn[2]"]}, "no population"),
        ({"neurons": ["pm[4]"]}, "neurons 0 to 3"),
        ({"ticks": (300, 400)}, "within 0 to 300"),
    ],
)
def test_bad_choices_are_explained(watched, options, problem):
    with pytest.raises(SpikeletError, match=problem):
        gather(watched[0], **options)


def test_a_decision_comes_with_its_causes(tmp_path, table):
    net = Network(table)
    brain = Bdm(net)
    with net.record(tmp_path / "run.snnlog"):
        net.note("sight", state=5)
        action = brain.decide(5)
        tick = net.ticks - 1
        brain.reinforce(False)
        net.lesion("pm")
        for _ in range(4):  # long enough for a hash to fall among them
            assert brain.decide(1) is None
        counts = net.count("gpi")
        net.inject("dlpfc", 1e9, 0)
    gathered = gather(tmp_path / "run.snnlog")
    names = [population["name"] for population in gathered["populations"]]
    first, *silent, counted = gathered["decisions"]
    assert (first["tick"], names[first["population"]], first["neuron"]) == (tick, "pm", action)
    assert (first["sight"], first["reward"]) == ({"state": 5}, -1)
    assert [(names[i["population"]], i["neurons"], i["values"]) for i in first["inputs"]] == [
        ("dlpfc", [5], [30])
    ]
    last_step = first["weights"][0]
    assert gathered["projections"][last_step["projection"]]["name"].endswith("->pm")
    assert last_step["target"] == action
    assert [decision["neuron"] for decision in silent] == [None] * 4
    assert (counted["kind"], counted["counts"]) == ("count", counts)
    assert gathered["populations"][names.index("dlpfc")]["clamps"] == net.clamps()["dlpfc"]
    drawn = gathered["weights"][0]["synapses"]
    punished = next(s for s in drawn if (s["source"], s["target"]) == (5, 20 + action))
    assert unpack(punished["w"])[-1] < 0.7 * unpack(punished["w"])[0]


def test_a_cut_later_part_that_diverges_says_all_three(tmp_path, table):
    path, net = tmp_path / "part.snnlog", Network(table)
    net.inject("dlpfc", 30, 3)
    net.run(500)
    recorder = net.record(path)
    net.run(100)
    recorder.add(VOLTAGES, [0], [1])
    net.run(50)
    recorder.flush()
    net.run(50)
    recorder.close()
    path.write_bytes(path.read_bytes()[:-3])
    gathered = gather(path)
    assert [gathered[key] for key in ("start", "end", "diverged_at")] == [500, 650, 600]
    assert all(said(gathered, words) for words in ("snapshot", "was cut", "differs"))
    assert spikes_of(gathered)[0][0] >= 500


def test_odd_notes_and_no_ticks_still_give_a_record(tmp_path, table):
    net = Network(table)
    with net.record(tmp_path / "run.snnlog"):
        net.note("reward", value="good")
        net.note("timing")
        net.note("episode", path=[[1, 2]], score=float("inf"))
        net.note("telemetry", t=0.5, forward=1, right=2, up=3)
        net.note("telemetry", t=None)
        net.note("safety", event="fence", detail="too far")
    gathered = json.loads(json.dumps(gather(tmp_path / "run.snnlog"), allow_nan=False))
    assert (len(unpack(gathered["rewards"]["value"])), gathered["timing"]) == (0, [])
    (route,) = gathered["routes"]
    assert [unpack(route[key]).tolist() for key in ("t", "y", "x", "up")] == [[0.5], [1], [2], [3]]
    assert gathered["safety"] == [{"tick": 0, "t": 0.5, "event": "fence", "detail": "too far"}]


def test_a_flight_has_its_path_and_frames(tmp_path):
    path = tmp_path / "flight.snnlog"
    flown = spikelet.simulate("window", episodes=1, log=path, options={"robot.frames_mb": 20})
    gathered = gather(path)
    (route,), places = gathered["routes"], flown["episodes"][0]["path"]
    assert unpack(route["y"])[:-1] == pytest.approx([z for _, _, z in places])
    assert unpack(route["t"])[:-1].tolist() == list(range(len(places)))  # a move takes a second
    assert len(route["lines"]) == 2
    decision = gathered["decisions"][1]
    frame = gathered["frames"][decision["frame"]]
    assert frame["sight"] == decision["sight"] is not None
    assert cv2.imdecode(np.frombuffer(b64decode(frame["jpeg"]), np.uint8), 1).shape[1] <= 240


def test_an_hour_of_colour_match_is_small(cli, tmp_path, monkeypatch):
    path = an_hour(tmp_path, monkeypatch)
    assert path.stat().st_size < 5e6
    verdict = replay(path)
    assert (verdict.identical, verdict.ticks) == (True, HOUR)
    gathered = gather(path)
    assert len(json.dumps(gathered)) < 4e6
    assert gathered["spikes"]["ranges"] == [[0, HOUR]]
    assert gathered["timing"]
    assert cli("report", path, "-o", "hour.html").status == 0
    assert (tmp_path / "hour.html").stat().st_size < 10e6
