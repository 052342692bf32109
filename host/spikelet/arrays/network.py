"""`spikelet.Network`."""

import logging
from copy import deepcopy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from spikelet_firmware import engines
from spikelet_firmware.memory import ProjectionState
from spikelet_shared import log
from spikelet_shared.errors import SpikeletError

from ..logs import stepping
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

    _warned: frozenset[str] = frozenset()  # the projections whose weights were too small

    def __init__(self, table: Any, seed: int | None = None, engine: str | None = None) -> None:
        super().__init__(table, seed, engine)
        self._kernel: kernel.Kernel | None = None

    def __repr__(self) -> str:
        sizes = ", ".join(
            f"{population.name}: {population.size}" for population in self.machine.populations
        )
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
        return self._play(inputs, ticks, spikes, voltages, False)

    def play_batch(
        self,
        inputs: Any,
        ticks: int | None = None,
        *,
        spikes: Names | None = None,
        voltages: Names = (),
    ) -> Activity:
        """`rest` and `play` for each sample. Arrays in and out have the samples first."""
        return self._play(inputs, ticks, spikes, voltages, True)

    def _play(self, *arguments: Any) -> Activity:
        script = Script(self, *arguments)
        if self._open_spec and self._suit(
            {feed.population.name: feed.values for feed in script.feeds}
        ):
            script = Script(self, *arguments)
        if self._kernel is None and self.engine == "native" and kernel.entry():
            self._kernel = kernel.Kernel(self.machine)
        playing.play(self, script, self._kernel)
        return gathered(script, self.dt_ms)

    def _suit(self, levels: dict[str, Any]) -> bool:
        if changed := super()._suit(levels):
            self._kernel = None  # which points into the old machine
        return changed

    # Weights

    def weight_matrix(self, projection: str, sparse: bool = False) -> Any:
        """The weights, with a row for each source neuron: an ndarray, or SciPy's `csr_array`."""
        state = self.projection(projection).state
        if flag(sparse, "sparse", "index the matrix to choose neurons"):
            return matrices.sparse_matrix(state)
        return matrices.dense_matrix(state)

    def set_weights(self, projection: str, weights: Any) -> None:
        """Replace a plastic projection's weights, even if it is frozen, as `load` does.

        `weights` is a dense or sparse matrix, a list in the order of `weights()`, or one number.
        """
        state = self._plastic(projection)
        values = matrices.per_synapse(state, weights, "the matrix")
        matrices.check_bounds(state, values)
        if projection not in self._warned and (warning := matrices.undelivered(state, values)):
            self._warned |= {projection}
            logging.getLogger("spikelet").warning("%s", warning)
        self._store(state, values)

    def add(self, projection: str, amount: Any, source: Any = None, target: Any = None) -> None:
        """Add a number to the chosen weights, or a matrix to all, within their bounds."""
        if not (isinstance(amount, float | int) or hasattr(amount, "tocoo")):
            amount = numbers(amount, "amount")
            amount = amount.item() if amount.size == 1 else amount
        if isinstance(amount, float | int):
            return super().add(projection, amount, source, target)
        state = self._plastic(projection)
        if source is not None or target is not None:
            raise SpikeletError("with a source or a target, add one number; or add a whole matrix")
        amounts = matrices.per_synapse(state, amount, "the amount")
        if self.learns(projection):
            self._store(state, stepping.weights(state) + amounts)

    def _plastic(self, projection: str) -> ProjectionState:
        return self.machine.plastic_projection(self.projection(projection).index)

    def _store(self, projection: ProjectionState, values: NDArray[np.float64]) -> None:
        """As learned state, which a log can hold and any robot can replay."""
        data = matrices.learned_state(self.machine, projection, values)
        self.machine.load(data)
        self.enter(log.LOAD, data)

    # Pictures

    def plot_weights(self, projection: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The weight matrix as an image. The default is the only projection, or plastic one."""
        from ..pictures.weights import weight_image

        projections = self.machine.named_projections
        projections = [one for one in projections if one.compiled.bounds] or projections
        if projection is None and len(projections) == 1:
            return weight_image(projections[0], ax)
        return weight_image(self.projection(projection).state, ax)  # type: ignore[arg-type]

    def plot_diagram(self, *, ax: "Axes | None" = None) -> "Axes":
        """The populations, and the projections between them."""
        from ..pictures.diagram import diagram

        return diagram(self.machine, ax)

    # Copies

    def copy(self) -> Self:
        """A network that goes on from this one's whole state, by itself and without its log."""
        return deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        remade: dict[str, Any] = {"recorder": None, "_kernel": None, "_ports": {}, "_port": None}
        remade |= {"_populations": {}, "_projections": {}}
        return vars(self) | remade | {"machine": self.machine.snapshot()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        try:
            engine = engines.choose(state["engine"])[0]
        except SpikeletError:  # on another computer; any engine gives the same bits
            engine = None
        Network.__init__(self, state["table_bytes"], engine=engine)
        self.machine.restore(state["machine"])
        vars(self).update(state, machine=self.machine, engine=self.engine)
        self._open_spec = deepcopy(self._open_spec)  # which an input may change
