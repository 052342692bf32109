import cv2
import numpy as np
import pytest

from spikelet.worlds.drone.camera import Camera, mottled
from spikelet.worlds.drone.cues import PAINTS, RED, paint_t
from spikelet_firmware.vision.cues import read_cues
from tests.pictures import gates

SHAPES = ("upright", "inverted")


def wall(grey=60, size=(240, 320)):
    return np.full((*size, 3), grey, np.uint8)


def names(image):
    return [(pattern.colour, pattern.shape) for pattern in read_cues(image).patterns]


def photograph(rng, colour, shape, grey):
    """Tilted, at an angle, blurred, noisy and unevenly lit, with clutter at the sides."""
    image = mottled(rng, 320, 240, (grey,) * 3)
    for x in (35, 285):
        for y, paint in zip((40, 120, 200), PAINTS.values(), strict=True):
            patch = (x, y), rng.uniform(10, 50, 2).tolist(), rng.uniform(0, 90)
            cv2.fillPoly(image, [cv2.boxPoints(patch).astype(np.int32)], paint)
    if colour:
        paint_t(
            image, (160, 120), rng.uniform(40, 110), PAINTS[colour], shape, rng.uniform(-20, 20)
        )
    camera = Camera(rng)
    angle = rng.uniform(-0.4, 0.4)
    camera.place((-3 * np.tan(angle), 0, 0), (0, angle, 0))
    view = camera.blank()
    camera.draw(view, image, (0, 0, 3), (4.2, 3.15))
    return camera.expose(cv2.GaussianBlur(view, (0, 0), rng.uniform(0.3, 2)))[0]


@pytest.mark.parametrize("grey", [30, 160])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("colour", PAINTS)
def test_reads_poor_photographs(colour, shape, grey):
    rng = np.random.default_rng(1000)
    seen = [names(photograph(rng, colour, shape, grey)) for _ in range(10)]
    assert seen.count([(colour, shape)]) >= 9
    assert all(one in ([], [(colour, shape)]) for one in seen)


def test_clutter_and_noise_are_no_cues():
    rng = np.random.default_rng(1000)
    images = [photograph(rng, None, None, grey) for grey in range(20, 220, 10)]
    images += [rng.integers(256, size=(240, 320, 3), dtype=np.uint8), wall(0), wall(255)]
    images += [wall(size=(1, 1)), wall(size=(1, 2000))]
    assert [tuple(read_cues(image)) for image in images] == [([], False)] * len(images)


@pytest.mark.parametrize("turns", range(4))
def test_stones_are_no_patterns(turns):
    assert names(np.rot90(gates.photograph("gravel.png"), turns).copy()) == []


@pytest.mark.parametrize("paint", PAINTS.values())
@pytest.mark.parametrize("letter", "+LHOXEUV")
def test_other_letters_are_no_patterns(letter, paint):
    image = wall()
    cv2.putText(image, letter, (110, 170), cv2.FONT_HERSHEY_SIMPLEX, 4, paint, 18)
    assert names(image) == []


@pytest.mark.parametrize(
    ("centre", "paint", "degrees"),
    [
        ((160, 120), PAINTS["green"], 90),
        ((160, 30), PAINTS["green"], 0),
        ((160, 120), (0, 220, 220), 0),
    ],
    ids=["on its side", "cut", "yellow"],
)
def test_unreadable_ts(centre, paint, degrees):
    image = wall()
    paint_t(image, centre, 80, paint, "upright", degrees)
    assert names(image) == []


@pytest.mark.parametrize(
    ("paint", "radius", "punishment"),
    [(RED, 15, True), ((15, 15, 100), 15, True), (RED, 4, False), ((20, 120, 240), 40, False)],
)
def test_the_signal_is_a_large_red_patch(paint, radius, punishment):
    image = cv2.circle(wall(), (60, 60), radius, paint, cv2.FILLED)
    assert read_cues(image).punishment is punishment


def test_detect_cues(cli):
    image = wall(250, (960, 1280))
    paint_t(image, (640, 480), 200, PAINTS["blue"], "inverted")
    paint_t(image, (200, 480), 300, PAINTS["green"], "upright")
    cv2.imwrite("two.png", cv2.circle(image, (640, 150), 70, RED, cv2.FILLED))
    cv2.imwrite("none.png", wall())
    seen = cli("detect", "cues", "two.png", "--json", "-o", "seen.png").json
    assert seen["box"] == pytest.approx([540, 380, 200, 200], abs=10)
    assert (seen["colour"], seen["shape"], seen["punishment"]) == ("blue", "inverted", True)
    assert "shape: inverted\n" in (text := cli("detect", "cues", "two.png").out)
    assert "other colour: green\n" in text
    assert cli("detect", "cues", "none.png").out == "box: none found\npunishment: no\n"
