"""`detect motion`: spiking motion perception, on a video, a folder or a camera."""

import re
from pathlib import Path

import click

from ...files.output import refuse_overwrite
from ..common import count_option, json_option, output_option, print_json

MOST_PIXELS = 21_845  # three neurons each, in a population of at most 65,535
FRAME_MS = 30


def resolution(_: click.Context, __: click.Parameter, text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,9})x([0-9]{1,9})", text.lower())
    if not match or not 0 < int(match[1]) * int(match[2]) <= MOST_PIXELS:
        raise click.BadParameter(
            f'"{text}": write WIDTHxHEIGHT, such as 64x48, with 1 to {MOST_PIXELS:,} pixels in all'
        )
    return int(match[1]), int(match[2])


@click.command()
@click.argument("source")
@click.option(
    "--size",
    default="64x48",
    show_default=True,
    metavar="WIDTHxHEIGHT",
    callback=resolution,
    help="The network's resolution.",
)
@count_option("--frames", default=300, show_default=True, help="At most this many.")
@output_option(help="Write the frames beside their maps, as a .gif or .mp4.")
@json_option
def motion(
    source: str, size: tuple[int, int], frames: int, output: Path | None, as_json: bool
) -> None:
    """See motion with spiking neurons.

    SOURCE is a video, a folder of images, or a camera such as 0.
    """
    from contextlib import closing, nullcontext

    from spikelet_firmware.robots.camera.device import open_camera
    from spikelet_firmware.runtime import Network
    from spikelet_firmware.vision.motion import Motion

    from ...compiler import compile
    from ...files.animation import animation_file, beside_motion, pictures
    from ...progress import bar

    refuse_overwrite(output, source)
    eye = Motion(Network(compile("motion", pixels=size[0] * size[1])), *size)
    moving = []
    with (
        animation_file(output, FRAME_MS) if output else nullcontext() as gif,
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
