import pytest

from spikelet.compiler.estimate import PROCESSORS
from spikelet.crosstest.generated import random_table
from spikelet.models import BY_CODE, MODELS
from spikelet_shared import snn, table


def test_the_host_and_the_table_know_the_same_models():
    assert [model.CODE for model in BY_CODE] == list(range(len(table.PARAMETERS)))
    assert len(table.VARIABLES) == len(table.DECAYS) == len(table.WAITS) == len(BY_CODE)


@pytest.mark.parametrize("model", BY_CODE)
def test_a_model_is_named_priced_and_described_to_the_engines(model):
    assert MODELS[model.NAME] is model and model.TITLE
    assert model.INSTRUCTIONS.keys() == PROCESSORS.keys()
    names = [name for name, *_ in table.PARAMETERS[model.CODE]]
    assert table.WAITS[model.CODE] == ("refractory" in names)
    assert all(names[i + 1] == f"{names[i]}_shift" for i in table.DECAYS[model.CODE])


def test_random_networks_hold_every_model():
    tables = (snn.decode(random_table(seed)) for seed in range(20))
    assert {p.model for one in tables for p in one.populations} == set(range(len(BY_CODE)))
