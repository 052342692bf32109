"""Drives the CPG network, one cycle at a time (Cyr and Theriault 2015; networks/cpg.toml)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..runtime import Network

SENSOR_RATE = 1 / 8  # spikes per cycle, while its stimulus lasts


class Cpg:
    def __init__(self, net: "Network") -> None:
        self.net = net
        self._sensing = None  # type: int | None
        self._rewarded = False
        net.inject("sensor", 0)
        net.inject("reward", 0)

    def cycle(self, sensor: "int | None", rewarded: bool) -> "int | None":
        """Sense one stimulus or none, and return the action that starts in this cycle, if any."""
        net = self.net
        if sensor != self._sensing:
            if self._sensing is not None:
                net.inject("sensor", 0, self._sensing)
            if sensor is not None:
                net.inject("sensor", SENSOR_RATE, sensor)
            self._sensing = sensor
        if rewarded != self._rewarded:
            net.inject("reward", int(rewarded))
            self._rewarded = rewarded
            if rewarded:
                net.note("reward", value=1)
        return net.first_spike("action", 1)
