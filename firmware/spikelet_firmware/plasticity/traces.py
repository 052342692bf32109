"""What both kinds of STDP remember of recent spikes."""

from spikelet_shared.limits import STDP_WINDOW_TICKS

from ..memory.layout import EPOCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..memory.layout import Span


class Traces:
    """One side's traces. Each is kept as its value at the last spike and a time, and `decay` says
    what is left at each age. So a trace costs nothing between spikes."""

    def __init__(self, values: "Span", times: "Span", decay: "Span") -> None:
        self.values, self.times, self.decay = values, times, decay

    def restamp(self) -> None:
        """Carry the times into a new epoch, and drop those too old to pair."""
        values, times = self.values.view, self.times.view
        for i in range(len(times)):
            times[i] -= EPOCH
            if times[i] < -STDP_WINDOW_TICKS:
                values[i] = times[i] = 0
