from spikelet.papers.drosdecma import arena
from spikelet.papers.drosdecma.gate import Probed
from spikelet_firmware.circuits.drosdecma import Fly
from spikelet_firmware.runtime import Network


def test_the_probe_sees_every_spike_and_changes_none():
    plain, probed = Network(arena.table(), 1), Probed(arena.table(), 1)
    for net in (plain, probed):
        fly = Fly(net)
        fly.choose(*arena.dilemma(0.9))
        fly.preference(*arena.dilemma(0.9), "non-linear")
    assert probed.state_hash() == plain.state_hash()
    counts = plain.count("kc")
    assert any(counts) and [len(probed.times["kc", cue]) for cue in range(5)] == counts


def test_reproduce_finds_the_claims_of_fig_1(cli, tmp_path):
    result = cli("reproduce", "drosdecma", "--quick", "--json").json
    assert {claim["verdict"] for claim in result["claims"][:8]} <= {"reproduced", "tuned"}
    fig5 = [claim["verdict"] for claim in result["claims"] if "Fig. 5" in claim["paper"]]
    assert fig5 == ["tuned"] * 6
    assert len(set(result["plots"])) == len(result["plots"]) > 8
    assert all((tmp_path / plot).stat().st_size for plot in result["plots"])
