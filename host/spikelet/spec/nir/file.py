"""A NIR graph as one of a spec's files, and the choices that it leaves open."""

import logging
from collections.abc import Mapping
from math import frexp
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikelet_shared.errors import SpikeletError

from ...files.text import suggest
from ...files.toml_file import Place, TomlFile
from .. import files
from .graph import Graph
from .trainers import TRAINERS, SnnTorch, Trainer, recognise, suspects

DEFAULT_DT_MS = 0.1  # which snnTorch's exporter assumes
ANALOG_ROOM = 4  # an Input of values holds more than this many times its analog_range
RESETS: tuple[str, ...] = ("to-value", "subtract", "snntorch")
RESETS += ("snntorch-zero", "snntorch-none", "snntorch-immediate")
ORIGIN_CURE = "name its trainer with --set origin=norse, sinabs or snntorch"
STEP_CURE = "give the step that the network was trained at with --dt-ms (dt_ms in a spec)"


class GraphFile(TomlFile):
    """`chains` are those of the whole spec, whose parameters hold the user's choices."""

    def __init__(self, graph: Graph) -> None:
        super().__init__({"parameters": dict.fromkeys(files.GRAPH_OPTIONS)}, graph.source)
        self.graph = graph
        self.chains: list[list[TomlFile]] = [[self]]
        self.step_assumed = False
        self.trainer: type[Trainer] | None = None  # once it is settled, if it is known
        self._settled: Any = None  # the step that `settle` chose, if it has
        self._seen: dict[str, float] | None = None  # what the input has shown, if any is shown
        self._said: set[str] = set()

    def error(self, place: Place, problem: str) -> SpikeletError:
        """A time or a weight that a table cannot hold nearly always comes of the wrong step."""
        timed = place[-1:] in (("tau_ms",), ("synapse",), ("delay_ms",), ("weight",))
        if timed and place[0] in ("nodes", "edges"):
            problem = f"{problem.removesuffix('; raise dt_ms')}; {STEP_CURE}"
        return super().error(place, problem)

    def warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            logging.getLogger("spikelet").warning("%s: %s", self.source, message)

    def settle(self) -> None:
        """Its trainer, and its step unless that is given, for the graph or by a file that includes
        it."""
        graph, chains = self.graph, [one for one in self.chains if one[-1] is self]
        given = [file.data["dt_ms"] for one in chains for file in one if "dt_ms" in file.data]
        if self._settled is not None and self.data["dt_ms"] == self._settled:
            given.pop()
        self.trainer = self._origin(given[0] if given else graph.metadata.get("dt_ms"))
        if given:
            return
        usual = self.trainer and self.trainer.DT_MS
        known = usual or "dt_ms" in graph.metadata or SnnTorch.wrote(graph, DEFAULT_DT_MS)
        self.data["dt_ms"] = self._settled = graph.metadata.get("dt_ms", usual or DEFAULT_DT_MS)
        self.step_assumed = not known
        if self.step_assumed:
            problem = f"NIR holds no time step, so {DEFAULT_DT_MS:g} ms is used"
            self.warn(f"{problem}; {STEP_CURE}, or {ORIGIN_CURE}")

    def _origin(self, dt_ms: Any) -> type[Trainer] | None:
        graph = self.graph
        named = self._written("origin")
        if isinstance(named, str) and named.lower() not in TRAINERS:
            raise self._refuse("origin", f'no trainer "{named}"{suggest(named.lower(), TRAINERS)}')
        for name in (named, graph.metadata.get("origin")):
            if str(name).lower() in TRAINERS:
                return TRAINERS[str(name).lower()]
        guess, sure = recognise(graph, dt_ms)
        if guess and not sure:
            self.warn(
                f"this is taken to be from {guess}; if it is not, set origin and --dt-ms "
                f"(--set origin={guess.lower()} ends this warning)"
            )
        return TRAINERS[guess.lower()] if guess else None

    def reset(self, name: str) -> str | None:
        """The rule of one layer, if the user, the file or its trainer tells."""
        reset, subtract = self._written("reset"), self._switch("subtract")
        reset = reset.lower() if isinstance(reset, str) else reset
        if subtract and reset not in (None, "subtract"):
            raise self._refuse("reset", "leave out subtract, which means reset=subtract")
        if reset is None:
            reset = self._noted(name, "reset") if subtract is None else RESETS[subtract]
        if reset is None and self.trainer:
            reset = self.trainer.RESET
        if reset is not None and str(reset) not in RESETS:
            raise self._refuse("reset", f'no rule "{reset}"{suggest(str(reset), RESETS)}')
        return None if reset is None else str(reset)

    def analog(self, name: str) -> bool | None:
        """Whether an Input carries values, if the user, the file or the input tells."""
        if (chosen := self._switch("analog")) is not None:
            return bool(chosen)
        if (noted := self._noted(name, "analog")) is not None:
            if np.ndim(noted) or noted not in (0, 1):
                raise self.graph.error(name, "analog, in the metadata, must be 0 or 1")
            return bool(noted)
        return True if name in (self._seen or ()) else None

    def has_open_input(self) -> bool:
        return any(self.analog(name) is None for name in self.graph.inputs)

    def analog_range(self, name: str) -> float:
        if chosen := self.number("analog_range"):
            return chosen
        usual = 1.0 if (noted := self._noted(name, "analog_range")) is None else noted
        if not isinstance(usual, Real) or not 0 < float(usual) < 1e30:
            raise self.graph.error(name, "analog_range, in the metadata, must be above 0")
        return max(float(usual), (self._seen or {}).get(name, 0))

    def analog_room(self, name: str) -> float:
        return 2.0 ** frexp(ANALOG_ROOM * self.analog_range(name))[1]

    def number(self, option: str) -> float | None:
        if self._written(option) is None:
            return None
        value = files.parameter(self.chains, option, files.parameters(self.chains))
        if value < 0:
            raise self._refuse(option, "must not be negative")
        return value

    def suit(self, levels: Mapping[str, ArrayLike], running: bool) -> bool:
        """As `Spec.suit`."""
        seen = self._seen = self._seen or {}
        changed = False
        for name in filter(levels.__contains__, self.graph.inputs):
            if (analog := self.analog(name)) is False:
                continue
            values = np.asarray(levels[name])
            top = float(np.abs(values).max(initial=0))
            if not np.isfinite(top):
                continue  # which the network refuses
            no_rates = analog is None and (top > 1 or (values < 0).any())
            open_range = analog and not self.number("analog_range")
            if no_rates:
                problem = "its input is negative or above 1, so it cannot be a rate of spikes"
                if running:
                    raise self.graph.error(name, f"{problem}; compile the network with analog=1")
                self.warn(f'node "{name}": {problem}, and is taken as values, as with analog=1')
            if no_rates or (open_range and not running and top > self.analog_range(name)):
                seen[name], changed = top, True
            elif analog is None and (values != values.round()).any():
                self.warn(
                    f'fractions for "{name}" are taken as rates of spikes; if the network was '
                    "trained on the values themselves, set analog=1 (analog=0 ends this warning)"
                )
            elif analog and top > (room := self.analog_room(name)):
                self.warn(
                    f'values for "{name}" beyond {room:g} are cut; set analog_range to the largest'
                )
        return changed

    def warn_of_doubts(self, dt_ms: float) -> None:
        graph, trainer = self.graph, self.trainer
        layers = [name for name in graph.nodes if "IF" in graph.kind(name)]
        if trainer is None and not SnnTorch.wrote(graph, dt_ms):
            if SnnTorch.wrote(graph, DEFAULT_DT_MS):
                self.warn(f"it looks trained at --dt-ms {DEFAULT_DT_MS:g}, not at {dt_ms:g}")
            elif names := suspects(graph, dt_ms, all(map(self.reset, layers))):
                self.warn(
                    f"this may be from {' or '.join(names)}, which would run it otherwise than NIR "
                    f"defines; if so, use --set origin={names[0].lower()} (origin=nir ends this "
                    "warning)"
                )
            return
        if not all(map(self.reset, layers)):
            self.warn(
                "this looks like snnTorch's, which does not export its reset, so neurons go to "
                "v_reset; for snnTorch's default use --set origin=snntorch, and for its "
                '"zero" --set reset=snntorch-zero (reset=to-value ends this warning)'
            )
        if trainer in (None, SnnTorch) and self._seen is None and self.has_open_input():
            self.warn(
                "its Input takes spikes, and a fraction as a rate; if it was trained on other "
                "values than 0 and 1, use --set analog=1 (analog=0 ends this warning)"
            )

    def _written(self, option: str) -> Any:
        return files.written_parameters(self._owner(option)).get(option)

    def _switch(self, option: str) -> int | None:
        written = self._written(option)
        value = written if isinstance(written, bool) else self.number(option)
        if value not in (None, 0, 1):
            raise self._refuse(option, "must be 0 or 1")
        return None if value is None else int(value)

    def _noted(self, name: str, key: str) -> Any:
        """In a node's metadata, or else in the graph's."""
        own = self.graph.nodes[name].metadata
        return (own if isinstance(own, dict) and key in own else self.graph.metadata).get(key)

    def _owner(self, option: str) -> TomlFile:
        return files.owner(self.chains, ("parameters", option))

    def _refuse(self, option: str, problem: str) -> SpikeletError:
        return self._owner(option).error(("parameters", option), problem)
