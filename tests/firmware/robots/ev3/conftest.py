from unittest.mock import Mock

import pytest

from spikelet_firmware.robots.ev3 import clock, panel, parts, sensors
from tests.brick import FakeBrick


@pytest.fixture
def brick(tmp_path, monkeypatch):
    monkeypatch.setenv("FAKE_SYS", str(tmp_path / "brick"))
    for module in (clock, panel, parts, sensors):
        monkeypatch.setattr(module, "sleep_ms", lambda ms: None)
    return FakeBrick(tmp_path / "brick")


@pytest.fixture
def session(tmp_path):
    net, data = Mock(dt_ms=40), str(tmp_path)
    return Mock(net=net, data=data, uses=(), keep_going=lambda: True, busy=lambda: False)
