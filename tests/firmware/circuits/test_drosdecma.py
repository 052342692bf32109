import pytest

from spikelet import Network, SpikeletError, compile, replay
from spikelet_firmware.circuits.drosdecma import APPROACH, AVOID, FLEETING, MEMORIES, Fly, present

TABLE = compile("drosdecma")
SEEDS = range(2000, 2010)
UPRIGHT_GREEN, UPRIGHT_BLUE, INVERTED_BLUE = [0, 10, 0, 10, 0], [0, 0, 10, 10, 0], [0, 0, 10, 0, 10]
UPRIGHT_WHITE, INVERTED_WHITE = [10, 10, 10, 10, 0], [10, 10, 10, 0, 10]
SINGLE_CUES = [(UPRIGHT_GREEN, UPRIGHT_BLUE), (UPRIGHT_WHITE, INVERTED_WHITE)]  # safe, punished


def trained(seed, safe=(0, 8, 0, 10, 0), punished=(0, 0, 8, 0, 10), table=TABLE):
    fly = Fly(Network(table, seed))
    fly.train(safe, punished)
    return fly


def dilemma(ci):
    """Upright blue against inverted green: shape says approach, and colour says avoid."""
    return [0, 0, 10 * ci, 10, 0], [0, 10 * ci, 0, 0, 10]


def memories(fly):
    return [fly.net.weights(memory) for memory in MEMORIES]


@pytest.mark.parametrize(("safe", "punished"), SINGLE_CUES)
def test_a_single_cue_is_learned_alone_or_with_another(safe, punished):
    for seed in SEEDS:
        for fly in (trained(seed, safe, punished), trained(seed)):
            assert fly.preference(safe, punished) > 0.9 and not fly.conflict
            assert fly.preference(punished, safe) < -0.9 and not fly.conflict


@pytest.mark.parametrize("green", [0, 1, 5, 10])
def test_a_colour_that_both_patterns_share_does_not_affect_shape(green):
    assert trained(2000).preference([0, green, 0, 0, 10], [0, green, 0, 10, 0]) < -0.9


@pytest.mark.parametrize("ci", [0.1, 0.5, 0.8, 0.9, 1.1, 1.2, 2])
def test_the_mushroom_body_follows_the_more_salient_side_of_a_dilemma(ci):
    for seed in SEEDS:
        fly = trained(seed)
        assert fly.preference(*dilemma(ci)) * (1 if ci < 1 else -1) > 0.8 and fly.conflict
        assert fly.choose(*dilemma(ci)) == (APPROACH if ci < 1 else AVOID) and fly.conflict
        assert not fly.net.clamps()


def test_the_central_complex_is_graded_and_an_untrained_fly_is_indifferent():
    for seed in SEEDS:
        fly = trained(seed)
        curve = [fly.preference(*dilemma(ci), "linear") for ci in (0.1, 0.5, 0.8, 1.2, 2)]
        assert curve == sorted(curve, reverse=True)
        assert 0.3 > curve[2] > 0 > curve[3] > -0.3
        for circuit in ("auto", "non-linear"):
            assert abs(Fly(Network(TABLE, seed)).preference(*dilemma(0.8), circuit)) < 0.15


def test_the_gate_can_stay_open_too_long():
    assert trained(2000).preference(*dilemma(0.8), da_ms=1000) < 0.5


def test_the_gated_fly_needs_its_dopamine_for_about_a_tenth_of_a_second():
    flies = [trained(seed, table=compile("drosdecma-gate")) for seed in SEEDS[:5]]

    def clarity(da_ms=100):
        pis = [[fly.preference(*dilemma(ci), da_ms=da_ms) for ci in (0.8, 1.2)] for fly in flies]
        return sum(shape - colour for shape, colour in pis) / 2 / len(flies)

    assert min(clarity(70), clarity(100)) > 0.9
    assert max(clarity(10), clarity(300), clarity(1000)) < 0.5
    for fly in flies:
        assert not fly.net.clamps()
        fly.net.lesion("da")
    assert clarity() < 0.5


def test_each_pattern_takes_one_wrong_choice_and_single_cues_survive_reversals():
    patterns = (UPRIGHT_GREEN, INVERTED_BLUE)
    for seed in SEEDS:
        fly = Fly(Network(TABLE, seed))
        for punished in (1, 0, 1):
            for here in (0, 1):
                right = AVOID if here == punished else APPROACH
                choices = []
                for _ in range(4):
                    choices.append(fly.choose(patterns[here], patterns[1 - here]))
                    fly.learn(choices[-1] != right)
                    assert not fly.conflict
                assert choices[1:] == [right] * 3
        for good, bad in SINGLE_CUES:
            assert (fly.choose(good, bad), fly.choose(bad, good)) == (APPROACH, AVOID)


def test_noise_makes_the_first_choice():
    firsts = [Fly(Network(TABLE, seed)).choose(UPRIGHT_GREEN) for seed in range(2000, 2100)]
    assert 30 < firsts.count(APPROACH) < 70 and None not in firsts


def test_only_a_choice_teaches_and_only_once():
    fly = trained(2000)
    before = memories(fly)
    fly.preference(*dilemma(0.8))
    fly.learn(True)
    assert fly.choose(UPRIGHT_GREEN, UPRIGHT_GREEN) is None
    fly.learn(True)
    assert memories(fly) == before
    fly.choose(UPRIGHT_GREEN)
    fly.learn(True)
    after = memories(fly)
    fly.learn(False)
    assert memories(fly) == after != before


def test_a_run_replays(tmp_path):
    net = Network(TABLE, 2000)
    with net.record(tmp_path / "fly.snnlog"):
        fly = Fly(net)
        fly.train(UPRIGHT_GREEN, INVERTED_BLUE)
        fly.choose(*dilemma(1.2))
    assert replay(tmp_path / "fly.snnlog", engine="python").identical


def test_bad_input_is_explained():
    fly = Fly(Network(TABLE))
    with pytest.raises(SpikeletError, match="2 saliences for a network of 5 cues"):
        fly.choose(UPRIGHT_GREEN, [1, 2])
    with pytest.raises(SpikeletError, match='no circuit "fast"'):
        fly.preference(UPRIGHT_GREEN, circuit="fast")


def test_the_fly_respects_a_freeze_and_a_lesion():
    net = Network(compile("drosdecma"))
    untrained = net.weights("kc->mbon")
    net.learn(False)
    net.lesion("apl")
    fly = Fly(net)
    fly.train([0, 10, 0, 10, 0], [0, 0, 10, 0, 10])
    fly.preference([0, 10, 0, 10, 0], circuit="non-linear")
    assert net.weights("kc->mbon") == untrained
    assert net.count("apl") == [0, 0]


def test_without_dopamine_a_punishment_changes_nothing():
    def after_a_choice(punished, lesioned):
        fly = Fly(Network(TABLE, 2000))
        fly.net.lesion("heat", lesioned)
        fly.choose(UPRIGHT_GREEN)
        fly.learn(punished)
        return memories(fly)

    assert after_a_choice(True, True) == after_a_choice(False, True) != after_a_choice(True, False)


def test_all_five_pathways_are_plastic_and_no_choice_sways_the_next():
    fly = trained(2000)
    assert fly.net.weights("kc->mbon") != Network(TABLE).weights("kc->mbon")
    fly.preference(*dilemma(0.8))
    assert all(fly.net.weights(name) != Network(TABLE).weights(name) for name in FLEETING)
    present(fly.net, [0] * 5, "linear")
    assert all(fly.net.weights(name) == Network(TABLE).weights(name) for name in FLEETING)
