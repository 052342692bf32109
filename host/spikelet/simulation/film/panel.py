"""The words and bars beside a film's scene."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import cv2
import numpy as np
from matplotlib import get_data_path
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont

from spikelet_firmware.vision.box import Image

from ...files.inert import one_line

WIDTH, LINE, MARGIN, LETTERS = 208, 20, 12, 16
Colour = tuple[int, int, int]  # blue, green, red
PAPER, INK, SOFT, PALE = (248, 245, 243), (51, 39, 29), (123, 108, 95), (230, 222, 215)
ACCENT, MARKED = (201, 99, 37), (130, 214, 255)


class Row(NamedTuple):
    """A heading has no `value`. `share` is the length of a bar behind it, from 0 to 1."""

    name: str
    value: str | None = None
    share: float = 0
    chosen: bool = False


def height(rows: int) -> int:
    return 2 * MARGIN + LINE * (2 + rows)


def draw(title: str, subtitle: str, rows: Sequence[Row], pixels: int) -> Image:
    panel = np.tile(np.array(PAPER, np.uint8), (pixels, WIDTH, 1))
    write(panel, title, MARGIN, MARGIN - 4, INK, 18)
    write(panel, subtitle, MARGIN, MARGIN + LINE, SOFT)
    for i, (name, value, share, chosen) in enumerate(rows, 2):
        top = MARGIN + LINE * i
        if value is None:
            write(panel, name.upper(), MARGIN, top + 6, ACCENT, 10)
            continue
        if share:
            corner = MARGIN - 4 + round(share * (WIDTH - 2 * MARGIN + 8)), top + LINE - 3
            cv2.rectangle(panel, (MARGIN - 4, top), corner, MARKED if chosen else PALE, cv2.FILLED)
        write(panel, _cut(name, LETTERS), MARGIN, top + 1, INK)
        write(panel, _cut(value, max(9, 24 - len(name))), -MARGIN, top + 1, INK)
    return panel


def write(image: Image, text: str, left: int, top: int, colour: Colour, size: int = 13) -> None:
    """A negative `left` is the distance of the text's end from the right side."""
    mask = _mask(text, size)
    left = left if left >= 0 else max(0, image.shape[1] + left - mask.shape[1])
    under = image[top : top + len(mask), left : left + mask.shape[1]]
    cover = mask[: under.shape[0], : under.shape[1], None]
    under[:] = under + cover * (np.array(colour, np.float32) - under)


def _cut(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 1] + "…"


@lru_cache(1024)
def _mask(text: str, size: int) -> Any:
    """In four levels, which a GIF packs well."""
    text, font = one_line(text), _font(size)
    mask = Pillow.new("L", (1 + int(font.getlength(text)), size * 4 // 3))
    ImageDraw.Draw(mask).text((0, 0), text, 255, font)
    return np.rint(np.asarray(mask, np.float32) / 85) / 3


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    path = f"{get_data_path()}/fonts/ttf/DejaVuSans.ttf"  # OpenCV 4's own fonts have only ASCII
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
