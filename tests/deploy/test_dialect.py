from pathlib import Path

import pytest

import spikelet_firmware.tasks
from spikelet_deploy import uses
from spikelet_deploy.dialect import lacks


@pytest.fixture
def task(tmp_path):
    def write(text):
        (tmp_path / "task.py").write_text(text)
        return tmp_path / "task.py"

    return write


@pytest.mark.parametrize(
    ("source", "lack"),
    [
        ("import random\nrandom.uniform(-5, 5)", "random.uniform; use"),
        ("import random as r\npick = r.choice", "random.choice; use"),
        ("pass\nfrom random import randint, random", "random.random; use"),
        ("from math import *\nhypot(3, 4)", "math.hypot; use"),
        ("import math\nmath.inf", 'math.inf; use float("inf")'),
        ("import time\ntime.monotonic()", "time.monotonic; count"),
        ("import statistics\nstatistics.mean([1])", "statistics.mean; use"),
        ("import os.path\nos.path.splitext('a')", "os.path.splitext"),
        ("from collections import deque\ndeque(maxlen=3)", "deque(maxlen=); use"),
        ("import collections\ncollections.Counter()", "collections.Counter; use"),
        ("def f(name):\n    name.ljust(8)", "str.ljust; use"),
        ("text = 'abc'\ntext[::-1]", "slice of a str"),
        ("pass\nimport numpy as np", "module numpy"),
        ("pass\nfrom typing import Any", "typing.Any"),
        ("pass\nfrom spikelet import Network", "module spikelet"),
        ("pass\nformat(1.5, '.1f')", "format; use"),
        ("pass\nprint('a', flush=True)", "print(flush=); leave"),
        ("pass\nround(1.25, ndigits=1)", "round(ndigits=); give"),
        ("pass\nmax(*[1, 2], 3)", "argument after a `*`"),
        ("a = b = {}\ndict(**a, **b)", "argument after a `*`, or second `**`"),
        ("try: import numpy\nexcept ImportError: import enum", "module enum"),
        ("try:\n    format(1)\nexcept Exception:\n    pass", "format; use"),
    ],
)
def test_what_the_brick_lacks_is_named_with_its_line(task, source, lack):
    (line,) = lacks(task(source))
    assert f"task.py:2: the brick has no {lack}" in line


@pytest.mark.parametrize(
    "source",
    [
        "import random, math, time, utime\nrandom.randint(1, math.floor(time.time()))",
        "try:\n    import numpy\nexcept ImportError:\n    numpy = None",
        "try:\n    import numpy\nexcept:\n    numpy = None",
        "try: from utime import time\nexcept ImportError: from time import monotonic",
        "import time\ntry: now = time.ticks_ms\nexcept AttributeError: now = time.monotonic",
        "from math import hypot  # brick: allow\nhypot(3, 4)",
        "print(1, *[2], end='', **{'sep': ','})",
        "TYPE_CHECKING = False\nif TYPE_CHECKING:\n    from spikelet import Ev3",
        "if __name__ == '__main__':\n    import numpy",
        "import time\nnow = time.monotonic if hasattr(time, 'monotonic') else time.time",
        "def f(format, items):\n    return format(items[::-1]), [1, 2][::2], items.copy()",
        "class Page:\n    def title(self): pass\nPage().title()",
        "import numpy  # brick: allow",
        "import task\nfrom spikelet_firmware.tasks.settings import ranges",
    ],
)
def test_what_works_there_passes(task, source):
    assert lacks(task(source)) == []


def test_bundle_names_every_lack_but_only_in_what_the_task_imports(cli):
    cli("new", "ev3", "mine")
    Path("mine/plot.py").write_text("import matplotlib\n")
    with Path("mine/task.py").open("a") as file:
        file.write("if __name__ == '__main__':\n    import plot\n")
    assert cli("bundle", "ev3", "mine", "-o", "out").status == 0
    with Path("mine/task.py").open("a") as file:
        file.write("import plot\nimport enum\n")
    outcome = cli("bundle", "ev3", "mine", "-o", "out")
    assert outcome.status == 2
    assert "plot.py:1: the brick has no module matplotlib" in outcome.err
    assert "no module enum" in outcome.err


def test_a_tasks_calls_follow_its_settings(task):
    built_in = [Path(spikelet_firmware.tasks.__file__).with_name("colour_match.py")]
    for reward in ("light", "touch"):
        methods = {method for method, _ in uses.calls(built_in, {"reward": reward})}
        assert methods == {"colour", "leds", reward}
    path = task(
        "ARM = 'A'\n"
        "def unused(robot): robot.beep()\n"
        "def look(eyes): return eyes.reflection(port=2), eyes.remote(3)\n"
        "def run(net, bot, bumper=False, eye=1):\n"
        "    if bumper and bot.touch(): bot.distance()\n"
        "    bot.move(ARM, look(bot), bot.colour(eye))\n"
    )
    expected = {("move", "A"), ("reflection", 2), ("remote", None), ("colour", 4)}
    assert set(uses.calls([path], {"eye": 4})) == expected
