import numpy as np
import pytest

from spikelet.papers import bdm
from spikelet.papers.evidence import CONTROL, OURS, exceeds, interval, judge, tally, tuned
from spikelet.papers.lesions import Cut, take_away
from spikelet.papers.study import Study


def test_a_claim_that_a_parameter_was_set_for_is_never_reproduced():
    verdicts = [
        judge("", "Fig. 1", "", holds, basis).verdict
        for basis in (CONTROL, tuned("a weight"))
        for holds in (True, False)
    ]
    assert verdicts == ["reproduced", "not-reproduced", "tuned", "not-reproduced"]
    assert [judge("", paper, "", True, CONTROL).whose for paper in ("Fig. 1", OURS)] == [
        "paper",
        "ours",
    ]


@pytest.mark.parametrize(("samples", "t"), [(4, 3.182), (10, 2.262), (100, 1.984)])
def test_an_interval_is_students(samples, t):
    assert interval([-1, 1] * (samples // 2)) == pytest.approx(t / (samples - 1) ** 0.5, rel=0.01)


def test_one_sample_shows_nothing_and_a_tally_has_wilsons_interval():
    assert not exceeds([5])
    assert tally([True] * 8 + [False] * 2) == "8 of 10 seeds (49% to 94%)"


def test_lesions_tell_what_does_the_work(tmp_path):
    study, cuts = Study(1000, False, tmp_path), [Cut("vta", ("vta",)), bdm.RULES[0]]
    take_away(study, cuts, bdm.right_choices, ["right"], 3)
    worse = {lesion.without: lesion.worse for lesion in study.lesions}
    assert worse == {"nothing": False, "vta": False, "dopamine": True}


def test_with_dopamine_from_spikes_unlearning_needs_the_indirect_pathway():
    intact, hurt = (
        [bdm.after_failures("bdm-vta", Cut("", silenced), seed) for seed in (1000, 1001)]
        for silenced in ((), ("strd2",))
    )
    assert (np.mean(hurt, axis=0) > np.mean(intact, axis=0) + 0.5).all()
