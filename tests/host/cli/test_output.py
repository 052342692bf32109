"""How the commands print, and how they keep one output off another."""

import pytest

from spikelet.cli.common import cell


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        ({"green upright": 1, "blue": 2000}, "green upright: 1, blue: 2,000"),
        ({}, "-"),
        (16384.0, "16,384"),
        (0.123456, "0.1235"),
    ],
)
def test_a_cell_is_for_people(value, shown):
    assert cell(value) == shown


@pytest.mark.parametrize("other", ["--save", "--table"])
def test_two_outputs_cannot_share_a_file(cli, tmp_path, other):
    outcome = cli("sim", "colour-match", "--log", "one", other, tmp_path / "one")
    assert outcome.status == 2
    assert f"--log and {other} need a file each" in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("output", ["--log", "--save", "--table"])
def test_no_output_replaces_the_settings(cli, tmp_path, output):
    (tmp_path / "mine.toml").write_text("[task]\n")
    assert cli("sim", "colour-match", "--settings", "mine.toml", output, "mine.toml").status == 2
    assert (tmp_path / "mine.toml").read_text() == "[task]\n"
