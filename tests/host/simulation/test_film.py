"""`sim --gif`."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageSequence

import spikelet
from spikelet.simulation import film
from spikelet.simulation.film import panel, reel, scene
from tests.host.files.test_animation import frames_of, spiking


@pytest.fixture
def panels(monkeypatch):
    """Short stretches, and what each frame's panel was given to say."""
    said, draw = [], panel.draw
    monkeypatch.setattr(reel, "STRETCH", 4)
    monkeypatch.setattr(panel, "draw", lambda *parts: said.append(parts[:3]) or draw(*parts))
    return said


def shoot(lengths, dear, *end):
    """The stretches that are kept of episodes of these lengths, and how many shots were taken."""
    kept, count, taken = reel.Reel(dear, *(end or [len(lengths)])), 0, 0
    for episode, length in enumerate(lengths):
        kept.start(episode)
        for _ in range(length):
            taken += kept.wants()
            kept.add(count if kept.wants() else None)
            count += 1
    return kept.stretches(), taken


@pytest.mark.parametrize("lengths", [[777], [6400], [12_799], [750] * 6, [900] * 2, [9] * 400])
def test_a_long_run_shows_its_first_middle_and_last_stretch(lengths):
    (first, middle, last), _ = shoot(lengths, dear=len(lengths) > 100)
    total = sum(lengths)
    assert (first, last) == ([*range(100)], [*range(total - 100, total)])
    assert len(middle) == 100
    assert total / 3 <= middle[50] <= total * 0.7


def test_a_game_that_ends_by_its_steps_shows_them_too():
    stretches, taken = shoot([20] * 100 + [500] * 9, True, 0, 6200)
    assert [stretch[0] for stretch in stretches] == [0, 3100, 6400]
    assert taken <= 800


def test_a_short_run_is_shown_whole_and_dear_shots_are_few():
    assert shoot([100, 150, 50], dear=True) == ([[*range(300)]], 300)
    assert shoot([500] * 400, dear=True)[1] <= 900
    assert shoot([100_000], dear=True)[1] <= 2000


@pytest.mark.parametrize(
    ("task", "options", "named"),
    [
        ("line-follow", {"world.seconds": 8}, "turn"),
        ("colour-match", {"world.cycles": 115, "world.period": 30, "world.in_view": 15}, "colour"),
        ("gate-run", {"world.gates": 1}, "reward"),
        ("window", {}, "right"),
        ("obstacle", {}, "forward"),
        ("gym:CartPole-v1", {}, "action 1"),
        ("flappy", {"world.pipes": 1}, "action"),
    ],
)
def test_every_kind_of_world_is_filmed(cli, panels, task, options, named):
    run = {"episodes": 1, "options": options}
    filmed = spikelet.simulate(task, log="a.snnlog", gif="f.gif", **run)
    if task not in ("gate-run", "obstacle"):  # which are slow, and filmed as `window` is
        assert spikelet.simulate(task, log="b.snnlog", **run) == filmed
        assert Path("a.snnlog").read_bytes() == Path("b.snnlog").read_bytes()
    frames = frames_of("f.gif")
    assert 2 <= len(frames) <= 12
    assert len({frame[:, : -panel.WIDTH].tobytes() for frame in frames}) > 1
    assert any(named in row.name for *_, rows in panels for row in rows)
    if task == "flappy":
        lit = np.any([spiking(frame[:, : -panel.WIDTH]) for frame in frames], axis=0)
        assert [part.any() for part in np.hsplit(lit, 3)[1:]] == [True, True]


def test_the_rover_is_where_the_world_has_it_at_the_robots_own_time(cli, panels):
    cli("new", "ev3", "rover")
    Path("rover/task.py").write_text(
        "def run(net, robot, speed):\n"
        "    while robot.next_cycle():\n"
        "        robot.drive(4, 4)\n"
        "        robot.distance()\n"
    )
    options = {"world.floor": "oval", "world.start": [10, 35, 0], "world.seconds": 31}
    (*_, last) = spikelet.simulate("rover", episodes=2, options=options, gif="f.gif")["episodes"]
    assert [title for title, *_ in panels[::4]] == ["0 s", "31 s", "1 min 01 s"]
    assert panels[-1][1] == "episode 2 of 2"
    assert {row.name: row.value for row in panels[-1][2]}["wheels"] == "4 4"
    blue = [abs(f[:, :480] - np.array(scene.ROBOT[::-1])).max(2) < 20 for f in frames_of("f.gif")]
    first, final = (np.argwhere(mask).mean(axis=0) for mask in (blue[0], blue[-1]))
    pixels_per_cm = 320 / (70 + 2 * 27)
    assert np.linalg.norm(final - first) == pytest.approx(
        last["driven_m"] * 100 * pixels_per_cm, 0.05
    )


def test_a_world_may_draw_itself_and_a_film_may_be_an_mp4(cli, panels):
    cli("new", "ev3", "rover")
    world = "import numpy, spikelet\nclass World(spikelet.RoverWorld):\n    def picture(self):\n"
    Path("rover/world.py").write_text(world + "        return numpy.full((301, 99, 3), 77, 'u1')")
    run = "sim", "rover", "--episodes", 1, "--option", "world.seconds=1", "--gif"
    assert [cli(*run, name).status for name in ("f.MP4", "f.gif")] == [0, 0]
    video = cv2.VideoCapture("f.MP4")
    with Image.open("f.gif") as gif:
        ms = sum(frame.info["duration"] for frame in ImageSequence.Iterator(gif))
    assert (
        video.get(cv2.CAP_PROP_FRAME_COUNT) * 60 == ms == 60 * (len(panels) // 2 - 1 + film.PAUSE)
    )
    assert video.read()[1][150, 50] == pytest.approx([77] * 3, abs=6)
    cli("new", "ev3", "other")
    Path("other/world.py").write_text(world + "        return numpy.zeros((4, 4))")
    assert "picture() gave float64 of shape (4, 4)" in cli("sim", "other", "--gif", "g.gif").err
    assert not Path("g.gif").exists()
