"""The axes that a picture is drawn on."""

from matplotlib.axes import Axes

from spikelet_shared.errors import SpikeletError


def given_or_new(ax: Axes | None, inches: tuple[float, float] = (7, 3.5)) -> Axes:
    """New axes are pyplot's, so that a notebook shows them, and so does `plt.show()`."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=inches, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise SpikeletError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


def literal(name: str) -> str:
    """A name that matplotlib will not read as mathematics."""
    return name.replace("$", r"\$")
