"""Files as people, Windows and spreadsheets save them."""

from pathlib import Path

import cv2
import numpy as np
import pytest

import spikelet
from spikelet.files.stimulus import read_stimulus
from spikelet.simulation import projects
from spikelet.simulation.settings import Settings
from spikelet_shared.errors import SpikeletError
from tests.pictures import gates

CELLS = '# 20 µs, “fast”\n[populations.cells]\nsize = 2\nmodel = "lif"\ntau_ms = 20.5\n'
SIZES = {"s": 2, "=grün": 1, "Twin": 1, "twin": 1}


def stimulus(tmp_path, text, encoding="utf-8"):
    (tmp_path / "in.csv").write_bytes(text.encode(encoding))
    return read_stimulus(tmp_path / "in.csv", SIZES)


@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, end):
    def save(name, text):
        (tmp_path / name).write_bytes(text.replace("\n", end).encode(encoding))
        return tmp_path / name

    save("part.toml", CELLS)
    plain = spikelet.Spec().population("cells", size=2, model="lif", tau_ms=20.5)
    assert spikelet.compile(save("net.toml", 'include = ["part.toml"]\n')) == spikelet.compile(
        plain
    )
    assert Settings().changed(save("my.toml", "[task] # é\nspeed = 3\n"), {}).task == {"speed": 3}
    save("project.toml", '# é\nkind = "drone"\n')
    assert projects.read(tmp_path).kind == "drone"
    assert read_stimulus(save("in.csv", "µA\ntick,s[0]\n0,1\n"), SIZES) == {0: {("s", 0): 1}}


@pytest.mark.parametrize(
    "text",
    [
        "tick;s[1]\n0;-0,5\n7;1,234\n",
        "tick;s[1]\n0;-0.5\n7;1.234\n",
        "tick\ts[1]\n0\t-0,5\n7\t1,234\n",
        'tick,s[1]\n0,"-0,5"\n7,"1,234"\n',
        "sep=:\ntick:s[1]\n0:-0.5\n7:1.234\n",
        ' Tick , "S [ 1 ]"\n0.0, \u22120.5\n7,1.234',
        "Run 3, tick, input\n\n,tick,s[1],,\n,0,-.5,,\n,,,,\n \n,7,1.234\n",
    ],
)
def test_layouts_of_a_stimulus(tmp_path, text):
    assert stimulus(tmp_path, text) == {0: {("s", 1): -0.5}, 7: {("s", 1): 1.234}}


@pytest.mark.parametrize(
    "text",
    [
        "tick,s[1],Remarks\n0,-0.5,start\n,,a row of words\n7,1.5\n",
        "tick,s[1],Remarks\n0,-0.5,slow, then fast\n7,1.5,\n",
        'Remarks,tick,Time [ms],s[1],Remarks\n"two\nlines",0,0,-0.5,\nend,7,0.7,1.5,3\n',
        "tick;Remarks;s[1];twins\n0;1.5;-0,5;left\n7;;1,500;\n",
    ],
)
def test_other_columns_are_ignored_with_a_note(tmp_path, caplog, text):
    assert stimulus(tmp_path, text) == {0: {("s", 1): -0.5}, 7: {("s", 1): 1.5}}
    assert caplog.text.count('ignored "Remarks"') == 1


def test_a_guarded_name_and_a_name_in_a_code_page(tmp_path):
    text = "tick,'=grün[0],Twin[0]\n0,1,2\n"
    assert stimulus(tmp_path, text) == {0: {("=grün", 0): 1, ("Twin", 0): 2}}
    with pytest.raises(SpikeletError, match=r"in.csv:1: .*code page.*save the file as UTF-8"):
        stimulus(tmp_path, text, "cp1252")
    (tmp_path / "net.toml").write_bytes(CELLS.replace("cells", '"grün"').encode("cp1252"))
    with pytest.raises(SpikeletError, match=r"net.toml:2: .*code page"):
        spikelet.compile(tmp_path / "net.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\ntick;s[0]\n0;1,234\n", ":3: .*decimals or thousands; write 1,2340 or 1234"),
        ("tick;s[0]\n1.000;0,5\n", ":2: tick: .*decimals or thousands"),
        ('tick,s[0]\n0,"1,234"\n', "decimals or thousands"),
        ("tick;s[0]\n0;1.234,5\n", "leave out the thousands separators"),
        ("tick,s[0],\n0,1,5\n", "if a number has a comma"),
        ("tick,,s[0]\n0,1,5\n", "a column with no name"),
        ("tick,s[0],twun[0],Remarks\n", 'no population "twun"'),
        ("tick,s[0],twinn\n0,1,1\n", r'"twinn": name it population\[index\]'),
        ("tick,s[0],s 1\n0,1,1\n", r'"s 1": name it population\[index\]'),
        ("tick,s[0],s(1)\n0,1,1\n", r"name it population\[index\]"),
        ("tick,Remarks\n0,1\n", "none names a neuron"),
        ("tick,s[0],Remarks\n0,0,5,half\n", "if a number has a comma"),
        ('tick,s[0],Remarks\n0,1,"open\n1,0,\n', "left open"),
        ("tick,TWIN[0]\n", "could be Twin or twin"),
        ("tick,s[0]\n1e13,1\n", "the limit is"),
        ("PK\3\4", "not a text file"),
    ],
)
def test_a_doubtful_stimulus_is_never_guessed_at(tmp_path, text, message):
    with pytest.raises(SpikeletError, match=message):
        stimulus(tmp_path, text)


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("a = “lif”", "straight quotes"),
        ("a = \u201360", "plain minus"),
        ("a =\u00a01", "no-break space"),
        ("a = 0,5 # “half”", "without a comma"),
        ("a = .5", "a digit on each side"),
        ("a = 20 ms", "leave out the unit"),
        ("a = True", "lower case"),
        ("a = lif", "in quotes"),
        ("a: 1", "key = value"),
        ("// a", "with #"),
        ('include = ["my\\parts.toml"]', "path with /"),
    ],
)
def test_a_slip_in_toml_comes_with_its_cure(tmp_path, line, cure):
    (tmp_path / "net.toml").write_text(f"seed = 1\n{line}\n", "utf-8")
    with pytest.raises(SpikeletError, match=f"net.toml:2:.*{cure}"):
        spikelet.compile(tmp_path / "net.toml")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
def test_a_task_that_python_cannot_read(tmp_path, encoding):
    (tmp_path / "task.py").write_bytes("run = 'é'\n".encode(encoding))
    with pytest.raises(SpikeletError, match=r"task.py: .*save it as UTF-8"):
        projects.load(tmp_path, "task", "run")


def test_paths_with_spaces_quotes_and_accents(cli):
    folder = Path('Zoë\'s "best" [1] $HOME; %s')
    table, log = folder / "né t.snn", folder / "l'og.snnlog"
    for command in (
        ("new", "ev3", folder),
        ("compile", folder / "network.toml", "-o", table),
        ("inspect", table),
        ("run", table, "--ticks", 9, "--log", log, "--spikes", folder / f"{'é' * 125}.csv"),
        ("replay", log),
        ("sim", folder, "--episodes", 1),
    ):
        outcome = cli(*command)
        assert outcome.status == 0, outcome.err


def test_detect_takes_deep_transparent_and_turned_images(cli):
    image, box, _ = gates.scene(1, "whole", "orange")
    exif = b"Exif\0\0II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0"
    segment = b"\xff\xe1" + (len(exif) + 2).to_bytes(2, "big") + exif
    jpeg = cv2.imencode(".jpg", np.rot90(image))[1].tobytes()
    Path("l'été 1.JPG").write_bytes(jpeg[:2] + segment + jpeg[2:])
    cv2.imwrite("deep.png", image.astype(np.uint16) * 257)
    cv2.imwrite("alpha.png", cv2.cvtColor(image, cv2.COLOR_BGR2BGRA))
    cv2.imwrite("grey.png", cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))
    for name in ("l'été 1.JPG", "deep.png", "alpha.png"):
        assert gates.overlap(cli("detect", "window", name, "--json").json["box"], box) > 0.9
    assert cli("detect", "window", "grey.png", "--json").json["box"] is None  # it has no orange
