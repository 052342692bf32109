"""`spikelet report`, and its page in headless Chromium."""

import os
import re
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import spikelet
from spikelet.logs.timeline import read_timeline
from spikelet.report.page import render
from spikelet.report.record import gather
from spikelet.worlds.autopilot import Autopilot
from spikelet_firmware.program.session import Session
from spikelet_firmware.robots.drone.safety import SafetyStop
from spikelet_firmware.robots.ev3 import clock
from spikelet_firmware.robots.ev3 import robot as ev3
from spikelet_firmware.tasks import colour_match
from tests.agents import frozen_choice, spec, taught
from tests.brick import FakeBrick
from tests.firmware.robots.drone.clock import SteadyClock
from tests.firmware.robots.drone.rig import Rig
from tests.host.report.test_causes import rewarded_log

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
HOSTILE = "</script><b>"
PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def show(browser, cli):
    """Opens a log's report. Any error or request fails the test."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000}, offline=True)
    page.set_default_timeout(PATIENCE_MS)
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))
    address = Path("run.html").resolve().as_uri()

    def open_report(log, *options):
        assert cli("report", log, "-o", "run.html", *options).status == 0
        page.goto(address)
        assert errors == []
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [address]


@pytest.fixture
def ev3_log(tmp_path, monkeypatch):
    monkeypatch.setenv("FAKE_SYS", str(tmp_path / "brick"))
    brick = FakeBrick(tmp_path / "brick")
    brick.show("green")
    session = Session(spikelet.Network(spikelet.compile("cpg")), str(tmp_path), [])
    session.begin(str(tmp_path), {})
    monkeypatch.setattr(clock, "sleep_ms", lambda ms: None)
    with closing(ev3.connect(session, cycles=500)) as robot:
        session.attach(robot)
        robot.touch = lambda: brick.led() == "green"
        colour_match.run(session.net, robot, reward="touch")
    session.end("finished")
    return next(tmp_path.glob("logs/*"))


@pytest.fixture
def flight_log(tmp_path):
    """Three decisions and moves on the simulated autopilot, and then its battery runs low."""
    rig = Rig(tmp_path)
    net = rig.session.net
    net.inject("sensor", 1 / 8, 0)
    with (
        SteadyClock(),
        Autopilot() as autopilot,
        closing(rig.connect(autopilot.url, frames_mb=5)) as robot,
    ):
        for _ in range(3):
            robot.look()
            net.note("sight", box=[8, 6, 16, 12])
            net.first_spike("action", 200)
            robot.move(forward=0.15)
        autopilot.battery = 20  # below our limit, and not the autopilot's, which would race it
        with pytest.raises(SafetyStop):
            robot.move(forward=9)
    rig.session.end("finished")
    return next(tmp_path.glob("logs/*"))


def ticks_in_view(page):
    return page.evaluate("document.getElementById('timeline').layout.xaxis.range")


def point(page, lane, across):
    """The pixel that lies a fraction `across` the lane with this title."""
    titles = page.locator("#timeline .annotation-text").all_text_contents()
    place = [title.partition(":")[0] for title in titles].index(lane)
    drawn = page.locator(f"#timeline .nsewdrag[data-subplot=xy{place + 1 if place else ''}]")
    drawn.scroll_into_view_if_needed()
    area = drawn.bounding_box()
    return area["x"] + across * area["width"], area["y"] + 5


def zoom_and_pick(page, log):
    record = gather(log)
    assert ticks_in_view(page) == [0, record["end"]]
    page.select_option("#decisions", index=0)
    page.mouse.click(*point(page, "Spikes", 0.99))
    expect(page.locator("#decisions")).to_have_value(str(len(record["decisions"]) - 1))
    expect(page.locator("#next")).to_be_disabled()

    page.mouse.move(*point(page, "Spikes", 0.25))
    page.mouse.down()
    page.mouse.move(*point(page, "Spikes", 0.75), steps=3)
    page.mouse.up()
    expect(page.locator("#timeline .xtick text").first).not_to_have_text("0")
    assert ticks_in_view(page) == pytest.approx([record["end"] / 4, record["end"] * 3 / 4], 0.02)

    page.select_option("#decisions", index=0)
    page.click("#next")
    decision = record["decisions"][1]
    expect(page.locator(".outcome strong")).to_have_text(f"action[{decision['neuron']}]")
    expect(page.locator("#causes")).to_contain_text(f"→ action[{decision['neuron']}]")
    page.click("#closer")
    start, end = ticks_in_view(page)
    assert 0 < start <= decision["since"] < decision["tick"] <= end < record["end"]


def test_an_ev3_run(show, ev3_log):
    page = show(ev3_log)
    zoom_and_pick(page, ev3_log)
    for lane in ("Actions", "Rewards", "Voltage", "Weights", "Loop timing"):
        expect(page.locator("#timeline")).to_contain_text(lane)
    for section in ("#flight", "#camera"):
        expect(page.locator(section)).to_be_hidden()
    page.select_option("#neuron", label="action[1]")
    assert "action[1]" in page.evaluate("timeline.data.map(t => t.hovertemplate).join()")


def test_a_rovers_path_is_drawn_on_its_floor(show, cli):
    cli("new", "ev3", "rover")
    options = {"world.floor": "oval", "world.seconds": 4}
    spikelet.simulate("rover", episodes=2, options=options, log="run.snnlog")
    assert gather(Path("run.snnlog"))["floor"]["size_cm"] == pytest.approx([120, 70], abs=0.5)
    poses = [note.facts for note in read_timeline(Path("run.snnlog")).noted("pose")]
    page = show("run.snnlog")
    expect(page.locator("#path image")).to_have_count(1)
    expect(page.locator("#summary")).to_have_text("rover · 8 s · 2 episodes")
    page.select_option("#route", label="episode 2")
    expect(page.locator("#time")).to_have_text("4 s")
    assert place_shown(page) == pytest.approx([poses[20]["x_cm"], poses[20]["y_cm"]], abs=0.51)
    page.select_option("#speed", "5")
    page.click("#play")
    expect(page.locator("#time")).to_have_text("8 s")
    expect(page.locator("#play")).to_have_text("Play")
    assert place_shown(page) == pytest.approx([poses[-1]["x_cm"], poses[-1]["y_cm"]], abs=0.51)


def place_shown(page):
    return [float(number) for number in re.findall(r"-?\d+", page.inner_text("#place"))]


def test_a_hand_wired_network_answers_the_three_questions(show):
    flights = spikelet.simulate("window", episodes=2, log="run.snnlog")["episodes"]
    page = show("run.snnlog")
    expect(page.locator("#summary")).to_contain_text(
        f"{sum(len(f['path']) - 1 for f in flights)} s"
    )
    expect(page.locator("#trend")).to_contain_text("reward")
    expect(page.locator("#lesson")).to_contain_text("had changed most")
    expect(page.locator("#causes")).to_contain_text("fired first")
    page.locator("#stage").press("Home")
    expect(page.locator("#lesson")).to_have_text("No weight had changed by 0 s.")


def test_busy_lanes_show_rates_until_they_are_zoomed(show):
    Path("net.toml").write_text('[populations.cells]\nsize = 2\nmodel = "source"\n')
    net = spikelet.Network(spikelet.compile("net.toml"))
    with net.record("run.snnlog"):
        for spikes_per_tick in 0.25, 0.5:
            net.inject("cells", spikes_per_tick)
            net.run(2400)
    page = show("run.snnlog")
    row = "timeline.data[0].z[0]"
    expect(page.locator("#timeline")).to_contain_text("rates, until you zoom in")
    assert page.evaluate(f"[{row}[5], {row}[100]]") == pytest.approx([250, 500], 0.1)
    page.evaluate("zoom(100, 199)")
    assert sorted(page.evaluate(row)) == [0] * 75 + [1] * 25


def test_dopamine_and_traces_are_shown(show):
    rewarded_log("run.snnlog")
    page = show("run.snnlog")
    for lane in "Dopamine", "Eligibility traces":
        expect(page.locator("#timeline")).to_contain_text(lane)
    for words in "dopamine of 2", "carried at", "trace", "100%":
        expect(page.locator("#causes")).to_contain_text(words)
    assert "from spikes of vta" in page.evaluate("timeline.data.map(t => t.text).join()")


def test_a_flight(show, flight_log):
    page = show(flight_log)
    zoom_and_pick(page, flight_log)
    expect(page.locator("#events .alarm").last).to_contain_text("20% is below robot.battery")
    expect(page.locator("#timeline")).to_contain_text("Safety events")
    expect(page.locator("#place")).to_contain_text("forward")
    expect(page.locator("#caption")).to_contain_text("2 of 3")
    expect(page.locator("#frame")).to_have_js_property("naturalWidth", 32)
    frame, box = (page.locator(part).bounding_box() for part in ("#frame", "#box"))
    assert box["width"] == pytest.approx(frame["width"] / 2, abs=1)


def test_text_from_the_log_stays_text(show):
    Path("net.toml").write_text(
        f'[populations."{HOSTILE}"]\nsize = 1\nmodel = "izhikevich"\n'
        "a = 0.02\nb = 0.2\nc = -65\nd = 8\nbias = 10\n"
    )
    net = spikelet.Network(spikelet.compile("net.toml"))
    with net.record("run.snnlog"):
        net.note("sight", **{HOSTILE: HOSTILE})
        net.first_spike(HOSTILE, 100)
        net.note("safety", event=HOSTILE, detail="<!--<script>")
        net.note("message", text=HOSTILE)
        net.run(100)
    page = show("run.snnlog")
    for part in ("#timeline", "#network", "#causes", "#events", "#populations", "#neuron"):
        expect(page.locator(part)).to_contain_text(HOSTILE)
    page.mouse.move(*point(page, "Spikes", 0.5))
    expect(page.locator("#timeline .hovertext")).to_contain_text(f"{HOSTILE}[0]")
    assert page.locator("b, tspan[style*=bold]").count() == 0
    policy = page.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    assert policy.startswith("default-src 'none'")


def test_a_busy_log_shows_its_clamps_and_what_was_not_kept(show):
    Path("net.toml").write_text(
        '[populations.cells]\nsize = 400\nmodel = "lif"\ntau_ms = 2\nv_threshold = 1\nbias = 2\n'
    )
    net = spikelet.Network(spikelet.compile("net.toml"))
    with net.record("run.snnlog"):
        net.inject("cells", 1e6, 0)
        net.run(4000)
    page = show("run.snnlog", "--ticks", "100:200")
    page.mouse.dblclick(*point(page, "Spikes", 0.5))
    for text in ("not kept", "Mean rates", "Clamps hit"):
        expect(page.locator("#timeline")).to_contain_text(text)
    assert ticks_in_view(page) == [0, 4000]


def test_a_log_with_nothing_in_it(show):
    with spikelet.Network(spikelet.compile("cpg")).record("run.snnlog"):
        pass
    page = show("run.snnlog")
    expect(page.locator("#network")).to_contain_text("predictor")
    expect(page.locator("#deciding")).to_be_hidden()


def test_the_options_choose_the_neuron_and_the_ticks(show, cli):
    cli("sim", "colour-match", "--episodes", 1, "--log", "run.snnlog")
    page = show("run.snnlog", "--neuron", "cpg[2]", "--ticks", "20:90")
    assert page.locator("#neuron option").all_text_contents() == ["cpg[2]"]
    assert ticks_in_view(page) == [20, 90]


def test_a_number_that_json_lacks_becomes_null():
    assert '{"battery":null}' in render({"battery": float("nan")})


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("gone.snnlog", "-o", "run.html"), "gone.snnlog"),
        (("run.snnlog", "-o", "run.snnlog"), "also an input"),
        (("run.snnlog", "-o", "run.html", "--ticks", "9:3"), "START:END"),
        (("run.snnlog", "-o", "run.html", "--neuron", "actoin[0]"), '"action"'),
    ],
)
def test_bad_input_writes_nothing(cli, arguments, complaint):
    net = spikelet.Network(spikelet.compile("cpg"))
    with net.record("run.snnlog"):
        net.run(10)
    outcome = cli("report", *arguments)
    assert outcome.status == 2
    assert complaint in outcome.err
    assert os.listdir() == ["run.snnlog"]


def cells(page, part):
    return [row.split("\t") for row in page.locator(f"{part} tr").all_inner_texts()]


def go_to_step(page, number):
    page.fill("#step", str(number))
    page.press("#step", "Enter")


def test_an_agents_step_is_told_in_its_own_names_and_values(show):
    _, done = taught("run.snnlog", told={700})
    page = show("run.snnlog")
    expect(page.locator("#summary")).to_have_text("900 steps")
    expect(page.locator("#trend .good")).to_have_text("better")
    expect(page.locator("#sequel")).to_contain_text("the episode ended")
    units = []
    for number in 650, 700, 899:
        go_to_step(page, number)
        (light, tilt), action, sums, reward = done[number - 1]
        expect(page.locator(".outcome strong")).to_have_text(action)
        assert ("overruled" in page.inner_text(".outcome")) == (number == 700)
        shown = {name: float(reading) for name, reading, _ in cells(page, "#readings")[1:]}
        assert shown == {"light": light, "tilt": tilt}
        assert float(cells(page, "#sequel")[0][1]) == reward
        left, right = (float(row[1]) for row in cells(page, "#values")[1:])
        units.append((left - right) / (sums[0] - sums[1]))
        assert max(left, right) == pytest.approx(2, abs=0.7)  # a reward of 1, at a horizon of 2
    assert units == pytest.approx([units[0]] * 3, 0.01)
    go_to_step(page, 1)
    expect(page.locator(".outcome")).to_contain_text("exploring")
    expect(page.locator("#timeline")).to_contain_text("left")


def test_the_map_is_that_of_the_frozen_agent(show):
    net, _ = taught("run.snnlog")
    page = show("run.snnlog")

    def drawn():
        x, y, names = page.evaluate("[map.data[0].x, map.data[0].y, map.data[0].text]")
        return [(a, b, names[r][i]) for r, b in enumerate(y) for i, a in enumerate(x)]

    grid = drawn()
    assert len(grid) == 32 * 32
    assert [name.split()[0] for *_, name in grid] == [frozen_choice(net, at) for *at, _ in grid]
    assert {name for light, tilt, name in grid if light > 70 and tilt > 0.2} <= {
        "left (hardly seen)",
        "right (hardly seen)",
    }
    assert [name for light, _, name in grid if 5 < light < 35].count("left") > 250

    page.select_option("#across", label="change in light")
    page.select_option("#up", label="light")
    tilt = page.evaluate("record.agent.maps.held[1]")
    expect(page.locator("#held")).to_contain_text(f"tilt at {tilt:.4g}")
    for change, light, name in drawn()[::7]:
        assert name.split()[0] == frozen_choice(net, [light - change, tilt], [light, tilt])
    page.locator("#stage").press("Home")
    assert {name for *_, name in drawn()} == {"left (hardly seen)"}


def test_motors_categories_and_missing_readings_with_hostile_names(show):
    observations = {HOSTILE: {"categories": [HOSTILE, "plain"]}, "far": "number", "near": "number"}
    net = spikelet.Network(spec(observations, motors={HOSTILE: [-1, 1], "arm": [0, 8]}))
    agent = spikelet.Agent(net)
    with net.record("run.snnlog"):
        for i in range(30):
            agent.step([i % 2, None, i], 1, (1, 3))
    page = show("run.snnlog")
    expect(page.locator(".outcome strong")).to_have_text(f"{HOSTILE} 1, arm 3")
    assert [row[1] for row in cells(page, "#readings")[1:]] == [HOSTILE, "missing", "28"]
    page.select_option("#output", label="arm")
    expect(page.locator("#lesson")).to_contain_text("level of arm")
    expect(page.locator("#map")).to_contain_text(HOSTILE)
    assert page.locator("b, tspan[style*=bold]").count() == 0


@pytest.mark.parametrize("name", ["line-follow", "CartPole-v1"])
def test_the_last_releases_agents_still_give_reports(show, name):
    page = show(Path(__file__).parents[2] / f"released/0754857/logs/{name}.snnlog")
    expect(page.locator("#verdict")).to_have_text("Replayed bit for bit")
    expect(page.locator(".outcome strong")).to_have_text(re.compile(r"^(left|right|action \d)$"))
