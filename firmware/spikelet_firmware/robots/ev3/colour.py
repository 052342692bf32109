"""Names for RGB-RAW readings. The sensor's own colour mode has no orange.

A reading is compared by its shares of red and green, which change little with distance. Black,
grey and white have the same shares, so brightness tells those apart.
"""

from spikelet_shared import files
from spikelet_shared.errors import SpikeletError

TYPE_CHECKING = False
if TYPE_CHECKING:
    Shades = list[tuple[int, "str | None"]]  # names with their least brightness, brightest first

FILE = "/colours.txt"  # lines of "name red green blue"
NOTHING = "nothing"  # the name of the reading with no block in view
# Estimates for LEGO bricks about 1 cm away. Calibration replaces them.
DEFAULTS = {
    NOTHING: [5, 5, 5],
    "red": [200, 30, 15],
    "orange": [280, 90, 25],
    "yellow": [300, 220, 35],
    "green": [25, 110, 30],
    "blue": [25, 60, 130],
    "white": [280, 300, 220],
}
NEAR_Q8 = 48  # how far the shares may be from a known colour's
CHANGE_Q8 = 5  # a smaller change is noise: the name stays, which also saves the search


def shares_q8(rgb: "list[int]") -> "tuple[int, int]":
    total = sum(rgb) or 1
    return (rgb[0] << 8) // total, (rgb[1] << 8) // total


def grey(rgb: "list[int]") -> bool:
    return max(rgb) <= 2 * min(rgb)


class Palette:
    """A grey has its name down to half of its sample's brightness, and a hue down to a quarter."""

    def __init__(self, samples: "dict[str, list[int]]") -> None:
        background = sum(samples[NOTHING])
        dimmest = min(sum(samples[name]) for name in samples if name != NOTHING)
        dark = 2 * background < dimmest  # otherwise only its hue tells it from a block
        self._floor = (2 * background + dimmest) // 3 if dark else dimmest // 3
        self._known = []  # type: list[tuple[int, int, Shades]]
        for name in sorted(samples):
            if name != NOTHING or not dark:
                self._known.append(shares_q8(samples[name]) + (_shades(name, samples),))
        self._shares = (-CHANGE_Q8, 0)
        self._shades = []  # type: Shades

    def name(self, rgb: "list[int]") -> "str | None":
        r, g, b = rgb
        total = r + g + b
        if total <= self._floor:
            return None
        r, g = (r << 8) // total, (g << 8) // total
        red, green = self._shares
        if not (-CHANGE_Q8 < r - red < CHANGE_Q8 and -CHANGE_Q8 < g - green < CHANGE_Q8):
            self._shares, self._shades = (r, g), self._nearest(r, g)
        for least, name in self._shades:
            if total >= least:
                return name
        return None

    def _nearest(self, red: int, green: int) -> "Shades":
        best, nearest = [], NEAR_Q8 * NEAR_Q8  # type: tuple[Shades, int]
        for r, g, shades in self._known:
            apart = (r - red) * (r - red) + (g - green) * (g - green)
            if apart < nearest:
                best, nearest = shades, apart
        return best


def _shades(name: str, samples: "dict[str, list[int]]") -> "Shades":
    """What a reading with this sample's shares may be."""
    own = sum(samples[name])
    found = [(own // (2 if grey(samples[name]) else 4), name)]
    if grey(samples[name]):
        for other, rgb in samples.items():
            if grey(rgb) and not own // 2 <= sum(rgb) <= own * 2:
                found.append((sum(rgb) // 2, other))
    return [(least, None if n == NOTHING else n) for least, n in sorted(found, reverse=True)]


def load(folder: str) -> Palette:
    if not files.exists(folder + FILE):
        return Palette(DEFAULTS)
    try:
        rows = [line.split() for line in files.read(folder + FILE).decode().strip().split("\n")]
        return Palette({name: [int(r), int(g), int(b)] for name, r, g, b in rows})
    except (KeyError, ValueError):
        pass
    raise SpikeletError("{}: damaged; calibrate again, or delete it".format(folder + FILE))


def save(folder: str, samples: "dict[str, list[int]]") -> None:
    lines = ["{} {} {} {}\n".format(name, *samples[name]) for name in sorted(samples)]
    files.replace(folder + FILE, "".join(lines).encode())
