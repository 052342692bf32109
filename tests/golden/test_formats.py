"""Files stored with a release open whole in every later one. See docs/formats.md."""

import hashlib
import struct

import pytest

from spikelet import Network, SpikeletError, compile, crosstest, replay
from spikelet_firmware import engines
from spikelet_firmware.robots.camera import frame_log
from spikelet_shared import log, snn, table, wiring
from spikelet_shared.codec import checksum
from tests.golden import FOLDER, FORMATS, golden, teach
from tests.logs import read_entries
from tests.targets import interpreter

RELEASED = {  # the start of each file's SHA-256
    "network-1.snn": "6431eb5489eb506f",
    "network-1.snnlog": "a7ca7f6e011d6ffc",
    "network-1.snnw": "a6a45fab36873a1c",
    "network-2.snn": "27663343990f8d0e",
    "network-2.snnlog": "ee2f182dcee7d382",
    "network-2.snnw": "da676cddf6790e1d",
    "network-3.snn": "e593f5d027e8b7f4",
    "network-3.snnlog": "1c9a6e75040d9d6e",
    "network-3.snnw": "5fe5fc5145ba4c3c",
}
LAST_STATE = {1: "64af6956", 2: "0a9d9b2b", 3: "c2c4a400"}  # by the log's version


def versions(suffix):
    return range(1, FORMATS[suffix].VERSION + 1)


def lacking():
    wanted = [golden(suffix, version) for suffix in FORMATS for version in versions(suffix)]
    return [path.name for path in wanted if not path.exists()]


def test_every_version_has_its_file_and_none_has_changed():
    assert not lacking(), "run `python -m tests.golden`"
    files = {path.name: path.read_bytes() for path in FOLDER.glob("*.snn*")}
    assert {name: hashlib.sha256(data).hexdigest()[:16] for name, data in files.items()} == RELEASED
    for suffix, module in FORMATS.items():
        for version in versions(suffix):
            assert files[golden(suffix, version).name][:6] == module.MAGIC + bytes([version, 0])


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_raised_version_needs_a_file(suffix, monkeypatch):
    monkeypatch.setattr(FORMATS[suffix], "VERSION", FORMATS[suffix].VERSION + 1)
    assert lacking() == [golden(suffix, FORMATS[suffix].VERSION).name]


def test_the_spec_still_compiles_to_the_same_bytes():
    newest = snn.VERSION
    assert compile(golden("toml", newest)) == golden("snn", newest).read_bytes()


@pytest.mark.parametrize("version", versions("snn"))
def test_a_table_opens_whole(version):
    decoded = snn.decode(golden("snn", version).read_bytes())
    assert snn.encode(decoded) == compile(golden("toml", version))


@pytest.mark.parametrize("version", versions("snnw"))
def test_learned_state_opens_whole(version):
    loaded, taught = Network(golden("snn", version)), Network(golden("snn", version))
    teach(taught)
    assert loaded.machine.save() != taught.machine.save()
    loaded.load(golden("snnw", version))
    assert loaded.machine.save() == taught.machine.save()


@pytest.mark.parametrize("engine", engines.NAMES)
@pytest.mark.parametrize("version", versions("snnlog"))
def test_a_log_replays(version, engine):
    verdict = replay(golden("snnlog", version), engine)
    assert (verdict.identical, verdict.truncated) == (True, False)
    assert (verdict.engine, verdict.state_hash) == (engine, LAST_STATE[version])


def test_the_logs_replay_on_the_brick(tmp_path):
    interpreter("arm926-micropython")
    crosstest.prepare(tmp_path, str(golden("snn")))
    logs = [crosstest.Recording("", golden("snnlog", v), 0, h) for v, h in LAST_STATE.items()]
    targets = crosstest.check("arm926-micropython", tmp_path, logs)
    assert [target.status for target in targets] == ["identical", "identical"]


def test_the_files_use_all_that_the_formats_have():
    newest = snn.decode(golden("snn", snn.VERSION).read_bytes())
    populations, projections = newest.populations, newest.projections
    assert {p.model for p in populations} == set(range(len(table.PARAMETERS)))
    assert {c[0] for p in populations for c in p.channels} == set(range(table.ALPHA + 1))
    assert {p.rule for p in projections} == set(range(wiring.KERNEL + 1))
    assert {p.graded for p in projections} == {False, True}
    kinds = {(bool(p.bounds), p.stdp and p.stdp.nearest) for p in projections}
    assert kinds == {(False, None), (True, None), (True, 0), (True, 1)}
    rules = [p.stdp for p in projections if p.stdp]
    assert all(
        any(getattr(r, key, 0) for r in rules) for key in ("forget", "soft", "fade", "amounts")
    )
    assert {p.graded for p in projections if p.rounds == table.CARRIED} == {False, True}
    assert any(len(p.delays) for p in projections)
    for key in ("carries", "quantiles", "adaptation"):
        assert any(getattr(p, key) for p in populations)

    others = {"VERSION", "MAX_TICKS", "END"}  # END is what makes a log not `truncated`
    numbers = {v for k, v in vars(log).items() if k not in others and type(v) is int and v < 64}
    entries = {entry[0]: entry[1] for entry in read_entries(golden("snnlog", log.VERSION))}
    assert set(entries) == numbers
    assert frame_log.decode(entries[log.FRAME], "log")[0].ravel().tolist() == list(range(12))


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_newer_file_is_refused(suffix, tmp_path):
    newer = FORMATS[suffix].VERSION + 1
    data = FORMATS[suffix].MAGIC + struct.pack("<H", newer) + b"laid out in some other way"
    path = tmp_path / f"newer.{suffix}"
    path.write_bytes(data + struct.pack("<I", checksum(data)))
    opener = {"snn": Network, "snnlog": replay, "snnw": Network(golden("snn")).load}[suffix]
    with pytest.raises(SpikeletError, match=f"newer.{suffix}.*version {newer}.*upgrade Spikelet"):
        opener(path)
