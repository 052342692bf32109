"""Drives the CPG network, one cycle at a time (Cyr and Theriault 2015; networks/cpg.toml)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..runtime import Network

PLASTIC = "sensor->predictor"
SENSOR_RATE = 1 / 8  # spikes per cycle, while its stimulus lasts
READINGS = 3  # alike and in a row, before a change of stimulus is believed
ECHO_CYCLES = 60  # for which a predictor may still fire after its stimulus has gone
# For each action. With three, that is three of the paper's blocks, which come in its 3,000 cycles.
PATIENCE_CYCLES = 110
IN_DOUBT = -1


class Cpg:
    """A sensor's weights decay once it has been on for long with no rewarded action.

    So a reversal is followed, and so ends the silence of a sensor that is tied to two predictors,
    which between them shut out every action.
    """

    def __init__(self, net: "Network") -> None:
        self.net = net
        self._sensing = None  # type: int | None
        self._expected = None  # type: int | None  # the same, or IN_DOUBT
        self._reading, self._readings = None, 0  # type: tuple[int | None, int]
        self._last, self._last_at = None, 0  # type: tuple[int | None, int]
        self._answered = None  # type: int | None  # the stimulus whose action awaits a reward
        self._rewarded = False
        self._patience = PATIENCE_CYCLES * net.size("action")
        self._cycles_left = [self._patience] * net.size("sensor")
        net.inject("sensor", 0)
        net.inject("reward", 0)

    def cycle(self, sensor: "int | None", rewarded: bool) -> "int | None":
        """Sense one stimulus or none, and return the action that starts in this cycle, if any."""
        if sensor != self._expected:
            self._doubt(sensor)
        if rewarded != self._rewarded:
            self._reward(rewarded)
        if sensor is not None:
            left = self._cycles_left
            left[sensor] -= 1
            if left[sensor] == 0:
                self._decay(sensor)
        action = self.net.first_spike("action", 1)
        if action is not None:
            self._answered = self._last
        return action

    def _doubt(self, sensor: "int | None") -> None:
        again = self._expected == IN_DOUBT and sensor == self._reading
        self._reading, self._readings = sensor, self._readings + 1 if again else 1
        if self._readings == READINGS:
            self._sense(sensor)
        self._expected = sensor if sensor == self._sensing else IN_DOUBT

    def _sense(self, sensor: "int | None") -> None:
        net = self.net
        if self._sensing is not None:
            net.inject("sensor", 0, self._sensing)
            self._last_at = net.ticks
        if sensor is not None:
            if self._last not in (None, sensor) and net.ticks - self._last_at < ECHO_CYCLES:
                net.rest()  # or STDP would tie this stimulus to the last one's predictor
            net.inject("sensor", SENSOR_RATE, sensor)
            self._last = sensor
        self._sensing = sensor

    def _reward(self, rewarded: bool) -> None:
        self.net.inject("reward", int(rewarded))
        self._rewarded = rewarded
        if rewarded:
            self.net.note("reward", value=1)
            if self._answered is not None:
                self._cycles_left[self._answered] = self._patience
                self._answered = None

    def _decay(self, sensor: int) -> None:
        net = self.net
        self._cycles_left[sensor] = self._patience
        before = net.weights(PLASTIC, sensor)
        net.scale(PLASTIC, 0, sensor)  # to their lower bound, where they started
        if net.weights(PLASTIC, sensor) != before:
            net.rest()  # or a predictor that is still firing would tie itself again
