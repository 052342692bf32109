"""`detect`: what the drone would see in still images, and motion in moving ones."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import click

from spikelet_shared.errors import SpikeletError

from ..output import refuse_overwrite, whole_file
from .common import FILE, json_option, print_json

if TYPE_CHECKING:
    from spikelet_firmware.vision.box import Box, Image

MAGENTA = (255, 0, 255)
MOST_PIXELS = 21_845  # three neurons each, in a population of at most 65,535

picture_option = click.option("-o", "--output", type=FILE, help="Write an annotated picture.")


@click.group()
def detect() -> None:
    """Show what the drone would see in pictures or a video.

    A box is x, y, width and height, in pixels from the top left corner.
    """


def subcommand(name: str, summary: str | None = None) -> Callable[[Callable[..., None]], None]:
    """Leaves no command in this module's names, where it would be taken for a top-level one."""
    return lambda function: detect.add_command(click.command(name, help=summary)(function))


@subcommand("setup")
@click.argument("snapshot", type=FILE)
@click.option("-o", "--output", type=FILE, help="Write the settings to this TOML file.")
@json_option
def setup(snapshot: Path, output: Path | None, as_json: bool) -> None:
    """Learn your window's colour from a snapshot.

    The whole frame must be in view. Give the result as --settings to `detect window`, `sim window`
    and `deploy drone window`.
    """
    from spikelet_firmware.vision.images import read_image
    from spikelet_firmware.vision.window import find_window
    from spikelet_firmware.vision.window_setup import learn_look

    refuse_overwrite(output, snapshot)
    image = read_image(snapshot)
    try:
        look = learn_look(image)
    except SpikeletError as error:
        raise SpikeletError(f"{snapshot}: {error}") from None
    box = find_window(image, look)
    text = f'[task]\ncolour = "{look}"\n'
    if output:
        _write_settings(output, text, str(look))
    if as_json:
        print_json({"colour": str(look), "box": box})
    else:
        click.echo(f"# {_describe(box)}\n{text}", nl=False)


@subcommand("window")
@click.argument("image", type=FILE)
@click.option("--settings", type=FILE, help="Your window's colour, from `detect setup`.")
@picture_option
@json_option
def window(image: Path, settings: Path | None, output: Path | None, as_json: bool) -> None:
    """Find the nearest window or gate. Its frame is orange unless --settings says otherwise."""
    from spikelet_firmware.vision.window import find_window
    from spikelet_firmware.vision.window_look import ORANGE, Look

    from ..scenarios import find

    look = Look.parse(find("window", settings=settings).settings.task.get("colour", str(ORANGE)))
    _show(lambda picture: find_window(picture, look), [image], output, as_json)


def resolution(_: click.Context, __: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})x([0-9]{1,9})", text.lower())
    if not match or not 0 < int(match[1]) * int(match[2]) <= MOST_PIXELS:
        raise click.BadParameter(
            f'"{text}": write WIDTHxHEIGHT, such as 64x48, with 1 to {MOST_PIXELS:,} pixels in all'
        )
    return int(match[1]), int(match[2])


@subcommand("motion")
@click.argument("source")
@click.option(
    "--size",
    default="64x48",
    show_default=True,
    metavar="WIDTHxHEIGHT",
    callback=resolution,
    help="The network's resolution.",
)
@click.option(
    "--frames",
    type=click.IntRange(1),
    metavar="N",
    default=300,
    show_default=True,
    help="At most this many.",
)
@click.option("-o", "--output", type=FILE, help="Write the frames beside their maps, as a GIF.")
@json_option
def motion(
    source: str, size: tuple[int, int], frames: int, output: Path | None, as_json: bool
) -> None:
    """See motion with spiking neurons.

    SOURCE is a video, a folder of images, or a camera such as 0.
    """
    from contextlib import closing, nullcontext

    from spikelet_firmware.robots.camera import open_camera
    from spikelet_firmware.runtime import Network
    from spikelet_firmware.vision.motion import Motion

    from ..animation import beside_motion, gif_file, pictures
    from ..compiler import compile
    from ..progress import bar

    refuse_overwrite(output, source)
    eye = Motion(Network(compile("motion", pixels=size[0] * size[1])), *size)
    moving = []
    with (
        gif_file(output) if output else nullcontext() as gif,
        closing(open_camera(source)) as camera,
    ):
        for _, picture in zip(bar("motion", range(frames)), pictures(camera), strict=False):
            spikes = eye.see(picture)
            moving.append(int(spikes.sum()))
            if gif:
                gif.add(beside_motion(picture, spikes))
    if as_json:
        print_json({"size": size, "frames": len(moving), "moving": moving})
    else:
        click.echo(
            f"frames: {len(moving)}\nframes with motion: {sum(map(bool, moving))}\n"
            f"most moving pixels: {max(moving)} of {size[0] * size[1]}"
        )


def add_finder(name: str, finder: str, images: list[str], summary: str) -> None:
    """A subcommand for `finder`, a "module:function" in vision that takes images to a box.

    It may instead give a dictionary with a "box" and whatever else it saw.
    """

    def command(output: Path | None, as_json: bool, **paths: Path) -> None:
        function = resolve_name(f"spikelet_firmware.vision.{finder}")
        _show(function, [paths[image] for image in images], output, as_json)

    decorated = picture_option(json_option(command))
    for image in reversed(images):
        decorated = click.argument(image, type=FILE)(decorated)
    subcommand(name, summary)(decorated)


add_finder(
    "obstacle",
    "obstacle:find_obstacle",
    ["left", "right"],
    "Find the nearest obstacle in a rectified stereo pair. The box is in the left image.",
)
add_finder(
    "cues",
    "cues:describe_cues",
    ["image"],
    "Read the middle T's colour and shape, and the red punishment.",
)


def _show(
    finder: Callable[..., Any], paths: list[Path], output: Path | None, as_json: bool
) -> None:
    from spikelet_firmware.vision.images import read_image

    refuse_overwrite(output, *paths)
    images = [read_image(path) for path in paths]
    try:
        seen = finder(*images)
    except SpikeletError as error:
        raise SpikeletError(f"{' and '.join(map(str, paths))}: {error}") from None
    facts = seen if isinstance(seen, dict) else {"box": seen}
    if output:
        _write_picture(output, images[0], facts["box"])
    if as_json:
        print_json(facts)
    else:
        click.echo("\n".join(_lines(facts)))


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    for name, value in facts.items():
        if name == "box":
            yield _describe(value)
        elif isinstance(value, bool):
            yield f"{name}: {'yes' if value else 'no'}"
        elif isinstance(value, dict):
            yield from (f"{name} {line}" for line in _lines(value))
        elif value is not None:
            yield f"{name}: {value}"


def _describe(box: "Box | None") -> str:
    return "box: x {}, y {}, width {}, height {}".format(*box) if box else "box: none found"


def _write_picture(path: Path, image: "Image", box: "Box | None") -> None:
    import cv2

    if box:
        cv2.rectangle(image, box, MAGENTA, max(2, max(image.shape) // 300))
    try:
        done, data = cv2.imencode(path.suffix, image)
    except cv2.error:
        done = False
    if not done:
        raise SpikeletError(f"{path}: cannot write this kind of picture; name a .png or .jpg file")
    with whole_file(path) as partial:
        partial.write_bytes(data.tobytes())


def _write_settings(path: Path, text: str, colour: str) -> None:
    """Replaces an earlier result, but no file that holds anything else."""
    if path.is_file() and not re.fullmatch(rb'(\[task\]\ncolour = ".*"\n)?', path.read_bytes()):
        raise SpikeletError(
            f'{path}: it holds something else; add colour = "{colour}" under [task] yourself, '
            "or choose another output file"
        )
    with whole_file(path) as partial:
        partial.write_text(text)
