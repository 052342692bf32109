import pytest

from tests.firmware.robots.drone.clock import SteadyClock


@pytest.fixture(autouse=True)
def without_stalls():
    with SteadyClock():
        yield
