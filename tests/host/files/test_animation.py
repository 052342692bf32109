from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageSequence

from spikelet.files import animation
from spikelet.papers.hh_ganglia import motion


def frames_of(path):
    with Image.open(path) as gif:
        return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


def spiking(picture):
    return abs(picture.astype(int) - animation.SPIKE[::-1]).max(axis=2) < 24


@pytest.fixture
def clip(tmp_path):
    (tmp_path / "clip").mkdir()
    for i, left in enumerate([0, 20, 40, 40]):
        image = np.full((60, 80, 3), 200, np.uint8)
        image[20:40, left : left + 20] = 50
        cv2.imwrite(str(tmp_path / "clip" / f"{i}.png"), image)
    return "clip"


def test_detect_motion_writes_a_map_for_each_frame(cli, clip):
    result = cli("detect", "motion", clip, "--size", "8x6", "-o", "m.gif", "--json")
    assert result.json["moving"] == [0, 8, 8, 0]
    assert [spiking(frame).sum() for frame in frames_of("m.gif")] == [0, 8 * 40**2, 8 * 40**2, 0]
    assert "frames: 2\n" in cli("detect", "motion", clip, "--frames", 2).out


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("detect motion clip --size 640x480 -o m.gif", "WIDTHxHEIGHT"),
        ("detect motion clip --size 0x4 -o m.gif", "WIDTHxHEIGHT"),
        ("detect motion clip -o m.png", ".gif"),
        ("detect motion missing.mp4 -o m.gif", "missing.mp4"),
        ("sim window --gif m.avi", ".gif or .mp4"),
        ("sim window --gif m.gif --mavlink", "real time"),
        ("sim flappy --gif m.gif --log m.gif", "a file each"),
    ],
)
def test_bad_input_leaves_nothing(cli, clip, arguments, advice):
    result = cli(*arguments.split())
    assert result.status == 2
    assert advice in result.err
    assert [path.name for path in Path().iterdir()] == [clip]


def test_spikes_agree_with_frame_differencing():
    both, spiked, differed, _, false_alarms, _ = motion.compare(1000)
    assert both > 0.7 * max(spiked, differed) > 0
    assert false_alarms == 0
