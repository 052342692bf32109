import pytest

from spikelet.worlds.autopilot import copter
from spikelet_firmware.robots.drone import handover
from tests.firmware.robots.drone.clock import SteadyClock


@pytest.fixture(autouse=True)
def without_stalls(monkeypatch):
    monkeypatch.setattr(handover, "STEADY_S", 0.1)  # these tests run in real time
    monkeypatch.setattr(copter, "SPOOL_UP_S", 0)
    with SteadyClock():
        yield
