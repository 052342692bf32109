"""All that the host knows of each neuron model, a file each. `base.Model` says what that is."""

from .base import Model
from .hodgkin_huxley import FullHodgkinHuxley, HodgkinHuxley
from .izhikevich import Izhikevich
from .lif import IntegrateAndFire, Lif, Source

_ALL = (Lif, IntegrateAndFire, Izhikevich, Source, HodgkinHuxley, FullHodgkinHuxley)
MODELS: dict[str, type[Model]] = {model.NAME: model for model in _ALL}
BY_CODE: tuple[type[Model], ...] = (Lif, Izhikevich, HodgkinHuxley)  # those that a table holds
