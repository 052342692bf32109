"""`spikelet.Network`."""

from copy import deepcopy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware import engines
from spikelet_firmware.memory import Link
from spikelet_shared import learned, log
from spikelet_shared.errors import SpikeletError

from . import kernel, matrices, playing
from .activity import Activity, gathered
from .arguments import flag, numbers
from .checked import CheckedNetwork
from .script import Names, Script

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Network(CheckedNetwork):
    """A network, ready to run. Time is counted in ticks of `dt_ms`.

    `table` is a table's bytes or its path, or anything that `compile` takes. `seed` seeds noise and
    tie-breaks, in place of the spec's seed. `engine` is "native", "vector" or "python"; the default
    is the fastest that works.
    """

    def __init__(self, table: Any, seed: int | None = None, engine: str | None = None) -> None:
        super().__init__(table, seed, engine)
        self._kernel: kernel.Kernel | None = None
        self._remainders: dict[str, NDArray[np.float64]] = {}  # of added matrices, in steps

    def __repr__(self) -> str:
        sizes = ", ".join(f"{group.name}: {group.size}" for group in self.machine.groups)
        return f"<Network ({sizes}) at tick {self.ticks}, {self.engine} engine>"

    # Arrays

    def play(
        self,
        inputs: Any = None,
        ticks: int | None = None,
        *,
        spikes: Names | None = None,
        voltages: Names = (),
    ) -> Activity:
        """Run on from the present state, with an input for each tick, and return what happened.

        `inputs` maps populations to arrays of shape (ticks, neurons), or to steady values as
        `inject` takes them. Each replaces the injected input for as long as it lasts. `ticks`
        defaults to the longest array's. `spikes` and `voltages` name the populations to keep.
        """
        return self._play(Script(self, inputs, ticks, spikes, voltages, batch=False))

    def play_batch(
        self,
        inputs: Any,
        ticks: int | None = None,
        *,
        spikes: Names | None = None,
        voltages: Names = (),
    ) -> Activity:
        """`rest` and `play` for each sample. Arrays in and out have the samples first."""
        return self._play(Script(self, inputs, ticks, spikes, voltages, batch=True))

    def _play(self, script: Script) -> Activity:
        if self._kernel is None and self.engine == "native" and kernel.entry():
            self._kernel = kernel.Kernel(self.machine)
        playing.play(self, script, self._kernel)
        return gathered(script, self.dt_ms)

    # Weights

    def weight_matrix(self, projection: str, sparse: bool = False) -> Any:
        """The weights, with a row for each source neuron: an ndarray, or SciPy's `csr_array`."""
        link = self.machine.links[self._projection(projection)]
        if flag(sparse, "sparse", "index the matrix to choose neurons"):
            return matrices.sparse_matrix(link)
        return matrices.dense_matrix(link)

    def set_weights(self, projection: str, weights: Any) -> None:
        """Replace a plastic projection's weights, even if it is frozen, as `load` does.

        `weights` is a dense or sparse matrix, a list in the order of `weights()`, or one number.
        """
        link = self._plastic(projection)
        values = matrices.per_synapse(link, weights, "the weights")
        self._store(link, matrices.to_steps(link, values))
        self._remainders.pop(link.name, None)

    def add(self, projection: str, amount: Any, source: Any = None, target: Any = None) -> None:
        """Add a number to the chosen weights, or a matrix to all, within their bounds."""
        if not (isinstance(amount, float | int) or hasattr(amount, "tocoo")):
            amount = numbers(amount, "amount")
            amount = amount.item() if amount.size == 1 else amount
        if isinstance(amount, float | int):
            return super().add(projection, amount, source, target)
        link = self._plastic(projection)
        if source is not None or target is not None:
            raise SpikeletError("with a source or a target, add one number; or add a whole matrix")
        steps = matrices.per_synapse(link, amount, "the amounts") * link.projection.weight_scale
        if self.learns(projection):
            steps += np.asarray(link.weights.view) + self._remainders.get(link.name, 0)
            exact = steps.clip(link.weights.low, link.weights.high)
            self._store(link, np.rint(exact))
            self._remainders[link.name] = exact - np.rint(exact)

    def _plastic(self, projection: str) -> Link:
        return self.machine._plastic_link(self._projection(projection))

    def _store(self, link: Link, steps: NDArray[np.float64]) -> None:
        """As learned state, which a log can hold and any robot can replay."""
        rows = [
            (each.projection, steps.astype(np.int16).data if each is link else each.weights.view)
            for each in self.machine.plastic
        ]
        self._do(log.LOAD, learned.encode(rows))  # type: ignore[arg-type]

    # Pictures

    def plot_weights(self, projection: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The weight matrix as an image. The default is the only projection, or plastic one."""
        from ..pictures.weights import weight_image

        links = self.machine.plastic or self.machine.links
        if projection is None and len(links) == 1:
            return weight_image(links[0], ax)
        return weight_image(self.machine.links[self._projection(projection)], ax)  # type: ignore[arg-type]

    def plot_diagram(self, *, ax: "Axes | None" = None) -> "Axes":
        """The populations, and the projections between them."""
        from ..pictures.diagram import diagram

        return diagram(self.machine, ax)

    # Copies

    def copy(self) -> Self:
        """A network that goes on from this one's whole state, by itself and without its log."""
        return deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"machine": self.machine.snapshot(), "recorder": None, "_kernel": None}
        return state | {"_remainders": dict(self._remainders)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        try:
            engine = engines.choose(state["engine"])[0]
        except SpikeletError:  # on another computer; any engine gives the same bits
            engine = None
        Network.__init__(self, state["table_bytes"], engine=engine)
        self.machine.restore(state["machine"])
        vars(self).update(state, machine=self.machine, engine=self.engine)
