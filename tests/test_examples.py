"""The files of examples/ run, show what they claim, and stand in the manual as they are."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

from spikelet.bench import reward_twin

ROOT = Path(__file__).parents[1]


@pytest.fixture
def example(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: None)
    yield lambda name, **options: runpy.run_path(str(ROOT / "examples" / f"{name}.py"), **options)
    pyplot.close("all")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_the_manual_shows_each_file(path):
    assert f"```python\n{path.read_text()}```" in (ROOT / "docs/examples.md").read_text("utf-8")


@pytest.mark.slow
def test_izhikevichs_network_has_an_alpha_rhythm(example):
    spikes = example("izhikevich_2003")["activity"].spikes["excitatory"]
    assert 5 < spikes.sum(axis=0).mean() < 11
    power = np.abs(np.fft.rfft(spikes.sum(axis=1)))  # of one second, so its places are Hz
    assert 6 <= 1 + power[1:].argmax() <= 13


@pytest.mark.slow
def test_song_and_abbotts_weights_go_to_their_bounds(example):
    found = example("song_abbott")
    before, after = (np.histogram(found[k], 10, (0, 1.001))[0] for k in ("before", "after"))
    assert after[0] > 1.5 * before[0] and after[-1] > 1.3 * before[-1]


@pytest.mark.slow
def test_the_distal_reward_starts_to_find_its_synapse(example):
    found = example("distal_reward")
    net = found["network"](seed=1)
    assert net.table_bytes == reward_twin.table()
    history = found["experiment"](net, seed=1, seconds=100)
    assert (len(history), net.ticks) == (100, 100_000)
    assert history[0] < 0.05 and history[-1] > 0.1
