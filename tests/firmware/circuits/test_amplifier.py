import numpy as np
import pytest

from spikelet import Network, SpikeletError, compile, replay
from spikelet_firmware.circuits.amplifier import MANNERS, Amplifier


def amplifier(cues, manner="non-linear"):
    return Amplifier(Network(compile("drosdecma", cues=cues), 2000), manner)


@pytest.mark.parametrize("cues", [1, 2, 4, 8])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_a_lead_of_a_tenth_wins_at_any_scale(cues, scale):
    chooser, wins = amplifier(cues), 0
    for trial in range(100):
        best = trial % cues
        wins += chooser.choose([scale * (11 if i == best else 10) for i in range(cues)]) == best
    assert wins >= 95
    assert not chooser.net.clamps()


@pytest.mark.parametrize(
    ("manner", "shares"), [("linear", [0.25, 0, 0.75]), ("uniform", [0.5, 0, 0.5])]
)
def test_the_controls_draw_in_proportion(manner, shares):
    chooser = amplifier(3, manner)
    counts = np.bincount([chooser.choose([1, 0, 3]) for _ in range(500)])
    assert counts / 500 == pytest.approx(shares, abs=0.07)
    assert counts[1] == chooser.spikes[1] == 0


def test_equal_cues_each_get_their_turn():
    chooser = amplifier(4)
    assert {chooser.choose([5] * 4) for _ in range(60)} == {0, 1, 2, 3}


def test_the_choice_needs_the_kenyon_cells():
    chooser = amplifier(2)
    chooser.net.lesion("kc")
    assert chooser.choose([1, 2]) is None


@pytest.mark.parametrize("manner", MANNERS)
def test_no_cue_gives_no_choice_and_a_run_replays(manner, tmp_path):
    chooser = amplifier(2, manner)
    with chooser.net.record(tmp_path / "run.snnlog"):
        assert chooser.choose([0, 3]) == 1
        assert chooser.choose([0, 0]) is None and chooser.spikes == [0, 0]
    assert replay(tmp_path / "run.snnlog", engine="python").identical


@pytest.mark.parametrize("saliences", [[1], [1, -1], [1, float("nan")], [1, float("inf")]])
def test_bad_saliences_are_refused(saliences):
    with pytest.raises(SpikeletError, match="saliences"):
        amplifier(2).choose(saliences)


def test_an_unknown_manner_is_refused():
    with pytest.raises(SpikeletError, match="use one of: non-linear"):
        amplifier(2, "nonlinear")
