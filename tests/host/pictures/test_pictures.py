import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from spikelet import Network, Spec, SpikeletError


@pytest.fixture
def net():
    spec = Spec(dt_ms=0.5).population("eye $_$", size=2, model="source")
    spec.population("arm", size=2, model="if", v_threshold=1)
    spec.projection("eye $_$", "arm", connect="one-to-one", weight=[1, 0.5], bounds=[0, 2])
    return Network(spec.projection("arm", "arm", connect="others", weight=-0.1))


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_a_raster_marks_each_spike_of_the_chosen_sample(net, ax):
    batch = net.play_batch([[0, 0], [0, 0.25]], 9)
    assert batch.plot_raster("eye $_$", sample=1, ax=ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[1.5, 1], [3.5, 1]]


def test_voltages_are_drawn_for_the_chosen_neurons(net, ax):
    activity = net.play(1, 10, voltages="arm")
    activity.plot_voltages("arm", [1], ax=ax)
    assert ax.lines[0].get_ydata().tolist() == activity.voltages["arm"][:, 1].tolist()
    assert len(ax.lines[1].get_xdata()) == activity.counts("arm")[1] > 0


def test_weights_are_masked_where_there_is_no_synapse(net, ax):
    image = net.plot_weights(ax=ax).images[0].get_array()
    assert image.mask.tolist() == [[False, True], [True, False]]
    assert np.diag(image).tolist() == pytest.approx([1, 0.5], abs=1e-3)


def test_the_diagram_names_each_population_and_its_model(net, ax):
    net.plot_diagram(ax=ax)
    assert [text.get_text() for text in ax.texts] == ["eye \\$_\\$\n2 source", "arm\n2 if", ""]
    assert len(ax.patches) == 1
    ax.figure.savefig(io.BytesIO(), format="svg")


def test_without_axes_the_figure_is_pyplots_so_that_a_notebook_shows_it(net):
    figure = net.play(1, 10).plot_raster().figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda net, ax: net.play(1, 5).plot_voltages(ax=ax), r"voltages=\["),
        (lambda net, ax: net.play(1, 5).plot_raster(ax), "ax="),
        (lambda net, ax: net.play(1, 5).plot_raster(sample=1), "samples 0 to 0"),
        (lambda net, ax: net.play(1, 5, voltages="arm").plot_voltages("arm", 2), "neurons 0 to 1"),
        (lambda net, ax: net.plot_diagram(ax=ax.figure), "one matplotlib Axes"),
        (lambda net, ax: net.plot_weights("arm"), "no projection"),
    ],
)
def test_a_bad_call_says_what_to_do(net, ax, call, words):
    with pytest.raises(SpikeletError, match=words):
        call(net, ax)
