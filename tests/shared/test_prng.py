import numpy as np

from spikelet_shared import prng


def draws(state, count):
    values = []
    for _ in range(count):
        state = prng.step(state)
        assert 0 < state < 2**30
        values.append(state & prng.DRAW_MASK)
    return values


def test_draws_are_even_and_streams_are_unrelated():
    streams = np.array([draws(prng.start(seed, i), 2000) for seed in range(5) for i in range(8)])
    assert np.abs(np.bincount(streams.ravel() >> 11) / 5000 - 1).max() < 0.06
    assert np.abs(np.corrcoef(streams) - np.eye(40)).max() < 0.1


def test_neighbouring_seeds_start_far_apart():
    firsts = np.array([draws(prng.start(seed, 0), 1)[0] for seed in range(4000)])
    assert abs(np.corrcoef(firsts[1:], firsts[:-1])[0, 1]) < 0.06
    assert np.abs(np.bincount(firsts % 4) / 1000 - 1).max() < 0.12
