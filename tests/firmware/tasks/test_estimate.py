"""The filter that places a gate."""

import numpy as np
import pytest

from spikelet_firmware.tasks.approach.estimate import Estimate
from spikelet_firmware.vision.box import Box
from spikelet_firmware.vision.gate import Gate


@pytest.mark.parametrize("view_deg", [10, 26.5, 70, 160])
def test_it_stays_finite_when_the_views_contradict_the_settings(view_deg):
    rng, image = np.random.default_rng(0), np.zeros((240, 320, 3), np.uint8)
    estimate = Estimate(1, 0.8, view_deg)
    for _ in range(400):
        x, y, size = rng.normal((160, 120, 40), (3, 3, 0.5))
        corners = tuple(
            (x + i * size, y + j * size) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))
        )
        box = Box(int(x - size) - 5, int(y - size) - 5, int(2 * size) + 10, int(2 * size) + 10)
        estimate.see(Gate(box, corners, rng.random() < 0.8), image)
        estimate.move(rng.normal(0, 0.1, 3))
        assert np.isfinite([*estimate.place, *estimate.doubt(), *estimate.opening]).all()
        assert np.linalg.eigvalsh(estimate._spread).min() > -1e-12
