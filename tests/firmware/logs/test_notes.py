import json
from collections import OrderedDict

import numpy as np
import pytest

from spikelet import Network
from spikelet_firmware.logs.notes import encode
from spikelet_shared import log
from tests.power import TABLE


@pytest.mark.parametrize(
    ("value", "written"),
    [
        ({0: 3, None: 1.5, True: "é"}, {"0": 3, "null": 1.5, "true": "é"}),
        ([float("inf"), float("nan"), np.float32("-inf")], [None] * 3),
        ((range(2), b"a", {2, 1}, np.eye(1)), [[0, 1], [97], [1, 2], [[1]]]),
        (OrderedDict(why=ValueError("a slip")), {"why": "a slip"}),
    ],
)
def test_any_value_becomes_strict_json(value, written):
    assert json.loads(encode("v", {"it": value}), parse_constant=int) == ["v", {"it": written}]


def test_a_list_within_itself_does_not_stop_the_task():
    endless = []
    endless += [endless, endless]
    assert b"too deeply" in encode("v", {"it": endless})


def test_what_the_brick_once_wrote_is_skipped_with_one_warning(cli):
    net = Network(TABLE)
    with net.record("old.snnlog") as recorder:
        for note in (b'["v", {"votes": {0: 3}}]', b'["v", {"far": inf}]'):
            recorder.add(log.NOTE, note, [])
        net.run(5)
    for command, output in (("report", "page.html"), ("export", "tables")):
        outcome = cli(command, "old.snnlog", "-o", output)
        assert (outcome.status, outcome.err.count("a note is damaged")) == (0, 1), outcome.err
