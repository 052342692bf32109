from itertools import pairwise

import cv2
import numpy as np
import pytest

import spikelet
from spikelet_firmware.vision.motion import Motion, shrink


def eye(width=8, height=6, engine=None):
    net = spikelet.Network(spikelet.compile("motion", pixels=width * height), engine=engine)
    return net, Motion(net, width, height)


def square(left):
    image = np.full((6, 8), 200, np.uint8)
    image[2:4, left : left + 2] = 60
    return image


@pytest.mark.parametrize("engine", ["python", "vector", "native"])
def test_both_edges_spike_however_many_ticks_pass_between_frames(engine):
    net, motion = eye(engine=engine)
    assert not motion.see(square(0)).any()
    for left, ticks in enumerate([0, 1, 7, 33, 500], 1):
        net.run(ticks)
        assert np.array_equal(motion.see(square(left)), square(left) != square(left - 1))
    assert not motion.see(square(5)).any()
    assert not net.clamps()


def test_every_small_change_is_ignored_and_every_large_one_seen():
    _, motion = eye(256, 64)
    before = np.tile(np.arange(256, dtype=np.uint8), (64, 1))
    for rows in np.arange(256, dtype=np.uint8).reshape(4, 64, 1):
        after = rows.repeat(256, axis=1)
        motion.see(before)
        spikes, change = motion.see(after), abs(before.astype(int) - after)
        assert not spikes[change <= 13].any()
        assert spikes[change >= 69].all()


def test_a_new_scene_starts_without_motion():
    _, motion = eye()
    motion.see(square(0))
    motion.reset()
    assert not motion.see(square(4)).any()


def test_the_steps_of_a_large_colour_image_add_up_to_its_map():
    _, motion = eye()
    motion.see(square(0))
    after = square(4)
    after[0] = 0
    steps = motion.see_steps(np.kron(after[..., None], np.ones((5, 5, 3), np.uint8)))
    assert np.array_equal(np.any(steps, axis=0), square(0) != after)
    assert sum(step.any() for step in steps) > 1


@pytest.mark.parametrize(("layer", "fired"), [("motion_change", 0), ("motion_past", 48)])
def test_a_lesion_holds_from_game_to_game(layer, fired):
    net = spikelet.Network(spikelet.compile("motion", pixels=48))
    net.lesion(layer)
    for _ in range(2):
        motion = Motion(net, 8, 6)
        motion.see(square(0))
        assert motion.see(square(4)).sum() == fired


def test_a_log_replays(tmp_path):
    net, motion = eye()
    with net.record(tmp_path / "eye.snnlog"):
        for left in range(4):
            motion.see(square(left))
    assert spikelet.replay(tmp_path / "eye.snnlog", engine="python").identical


def test_a_network_of_another_size_is_refused():
    with pytest.raises(spikelet.SpikeletError, match="pixels to 20"):
        Motion(eye()[0], 5, 4)


@pytest.mark.parametrize("steps", [8, 24])
def test_a_stream_of_frames_gives_what_each_pair_gives_alone(steps):
    net = spikelet.Network(spikelet.compile("motion", pixels=4096, steps=steps))
    motion = Motion(net, 64, 64)
    frames = np.random.default_rng(0).integers(256, size=(5, 64, 64), dtype=np.uint8)
    for (before, after), moved in zip(
        pairwise(frames), [*map(motion.see, frames)][1:], strict=True
    ):
        motion.reset(before)
        assert np.array_equal(motion.see(after), moved)
        change = abs(before.astype(int) - after)
        assert moved[change >= 69].all() and not moved[change <= 10].any()


@pytest.mark.parametrize("cell", [(2, 2), (4, 4), (6, 6), (12, 12), (10, 7), (64, 64), (5.5, 4)])
def test_a_frame_is_scaled_as_opencv_scales_it(cell):
    shape = int(48 * cell[0]), 64 * cell[1], 3
    frame = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    grey = cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
    right = cv2.resize(grey, (64, 48), interpolation=cv2.INTER_AREA)
    assert np.array_equal(shrink(frame, 64, 48), right)
