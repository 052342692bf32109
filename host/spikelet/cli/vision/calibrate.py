"""`calibrate`: on a robot, or here from photographs."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spikelet_shared.errors import SpikeletError

from ...files.output import refuse_overwrite, whole_file
from ..common import FILE, output_option, say, warn
from ..connection import DEFAULT_ROBOT, deployed, refuse_a_board, site_options, tell

if TYPE_CHECKING:
    from spikelet_firmware.vision.box import Image

WIDEST = 1280  # pixels; larger photographs are scaled down
MOST_VIEWS = 40


@click.command("calibrate", epilog=DEFAULT_ROBOT)
@site_options
@click.option("--photos", type=FILE, help="A folder of chessboard photographs from one camera.")
@output_option(help="With --photos, the file to write.  [default: camera.json]")
def calibrate(photos: Path | None, output: Path | None, **where: Any) -> None:
    """Calibrate an EV3's colour sensor, or a drone's cameras.

    With --photos, or a folder in place of USER@HOST, no robot is needed.
    """
    from spikelet_deploy import control

    named = where["destination"]
    if not photos and named and "@" not in named and _has_pictures(Path(named)):
        photos, named = Path(named), None
    if photos and named:
        raise SpikeletError("give a robot or --photos, not both")
    if photos:
        _from_photos(photos, output or Path("camera.json"))
    elif output:
        raise SpikeletError("-o is for --photos; a robot keeps its own calibration")
    else:
        refuse_a_board(where["destination"], "calibrate")
        with deployed(**where) as site:
            control.calibrate(site, lambda line: say(line, nl=False))


def _has_pictures(path: Path) -> bool:
    """A project's folder may have the name of its robot."""
    from spikelet_firmware.vision.images import SUFFIXES

    if path.is_dir() and not (path / "project.toml").exists():
        return any(each.suffix.lower() in SUFFIXES for each in path.iterdir())
    return False


def _from_photos(folder: Path, output: Path) -> None:
    from spikelet_firmware.robots.camera.calibration import solve
    from spikelet_firmware.robots.camera.chessboard import gather
    from spikelet_firmware.vision.images import pictures_in

    from ...progress import bar

    paths = pictures_in(folder)
    refuse_overwrite(output, *paths)
    if output.suffix.lower() != ".json":
        raise SpikeletError(f"{output}: name a .json file")
    try:
        views = gather(iter(bar("calibrate", _read(paths))), False, lambda _: None, MOST_VIEWS)
        calibration = solve(views, click.echo)
    except SpikeletError as error:
        raise SpikeletError(f"{folder}: {error}") from None
    with whole_file(output) as partial:
        partial.write_text(calibration.text())
    tell(f"Saved as {output}. Copy it to the drone, and name it there in robot.calibration.")


def _read(paths: list[Path]) -> Iterator[tuple["Image"]]:
    """Those of the commonest size. One that was taken on its side is of another."""
    import cv2
    import numpy as np

    from spikelet_firmware.vision.images import read_image

    shapes, images = {}, {}
    for path in paths:
        try:
            image = read_image(path)
        except SpikeletError as error:
            warn(str(error))
            continue
        scale = min(1, WIDEST / image.shape[1])
        shapes[path] = image.shape
        images[path] = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    usual = max(shapes.values(), key=list(shapes.values()).count, default=None)
    for path, small in images.items():
        if shapes[path] == usual:
            yield (np.asarray(small, np.uint8),)
        else:
            warn(f"{path}: left out, since it is not of the size of the others")
