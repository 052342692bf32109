"""`detect window`, `detect obstacle` and `detect cues`."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spikelet_shared.errors import SpikeletError

from ...files.output import make_folder, refuse_overwrite
from ..common import FILE, json_option, output_option, print_json, warn
from .showing import annotated, gate_facts, lines, write_picture

if TYPE_CHECKING:
    from spikelet_firmware.vision.box import Image
    from spikelet_firmware.vision.gate import Finder

# What was seen in one of many pictures, that picture if it was read, and a name for its copy.
Sight = tuple[dict[str, Any], "Image | None", str]

picture_option = output_option(help="Write an annotated picture.")


@click.command()
@click.argument("source", type=FILE)
@click.option("--settings", type=FILE, help="Your gate, from `detect setup`.")
@output_option(help="Write an annotated picture, or a folder of them.")
@json_option
def window(source: Path, settings: Path | None, output: Path | None, as_json: bool) -> None:
    """Find the nearest window or gate. This gives its frame's box, and its opening's corners.

    SOURCE is an image, a folder of images or a video. The frame is plain orange unless --settings
    says otherwise.
    """
    from spikelet_firmware.robots.camera.sources import is_video
    from spikelet_firmware.vision.gate import ORANGE, gate_finder

    from ...simulation.scenarios import find

    refuse_overwrite(output, source, settings)
    task: dict[str, Any] = find("window", settings=settings).settings.task
    finder = gate_finder(task.get("colour", ORANGE), task.get("gate"))
    if source.is_dir():
        _show_many(source, _stills(finder, source), output, as_json)
    elif is_video(source):
        _show_many(source, _frames(finder, source), output, as_json)
    else:
        _show(lambda image: gate_facts(finder.find(image)), [source], output, as_json)


@click.command()
@click.argument("left", type=FILE)
@click.argument("right", type=FILE)
@click.option("--settings", type=FILE, help="The cameras' baseline and view, and the sizes.")
@picture_option
@json_option
def obstacle(
    left: Path, right: Path, settings: Path | None, output: Path | None, as_json: bool
) -> None:
    """Tell if the way is clear, blocked or unknown.

    LEFT and RIGHT are a rectified stereo pair. The box is that of the nearest obstacle, in LEFT.
    The way is the drone's lane, for a leg and 1 m more. Without --settings no distance is known,
    and it is 25 baselines long.
    """
    from spikelet_firmware.tasks.obstacle import lane_for
    from spikelet_firmware.vision.stereo.way import ANY_LANE, describe_way

    from ...simulation.scenarios import find

    refuse_overwrite(output, settings)
    lane = ANY_LANE
    if settings:
        # The settings of that task include those of `obstacle`.
        task: dict[str, Any] = find("obstacle-conflict", settings=settings).settings.task
        lane = lane_for(**{key: task[key] for key in signature(lane_for).parameters if key in task})
    _show(partial(describe_way, lane=lane), [left, right], output, as_json)


@click.command()
@click.argument("image", type=FILE)
@picture_option
@json_option
def cues(image: Path, output: Path | None, as_json: bool) -> None:
    """Read the middle T's colour and shape, and the red punishment."""
    from spikelet_firmware.vision.cues import describe_cues

    _show(describe_cues, [image], output, as_json)


def _show(
    describe: Callable[..., dict[str, Any]], paths: list[Path], output: Path | None, as_json: bool
) -> None:
    from spikelet_firmware.vision.images import read_image

    refuse_overwrite(output, *paths)
    images = [read_image(path) for path in paths]
    try:
        facts = describe(*images)
    except SpikeletError as error:
        raise SpikeletError(f"{' and '.join(map(str, paths))}: {error}") from None
    if output:
        write_picture(output, annotated(images[0], facts))
    if as_json:
        print_json(facts)
    else:
        click.echo("\n".join(lines(facts)))


def _stills(finder: "Finder", folder: Path) -> Iterator[Sight]:
    """Each is looked at by itself, and one that cannot be read does not stop the others."""
    from spikelet_firmware.vision.images import pictures_in, read_image

    for path in pictures_in(folder):
        try:
            image = read_image(path)
        except SpikeletError as error:
            warn(str(error))
            yield {"path": str(path), **gate_facts(None), "error": str(error)}, None, ""
        else:
            name = path.name if path.suffix.lower() in (".png", ".jpg") else f"{path.name}.png"
            yield {"path": str(path), **gate_facts(finder.find(image))}, image, name


def _frames(finder: "Finder", video: Path) -> Iterator[Sight]:
    """The gate is tracked from frame to frame, as in flight."""
    from spikelet_firmware.robots.camera.sources import open_video

    number, gate = 0, None
    with closing(open_video(video)) as source:
        while source.grab() and (image := source.retrieve()) is not None:
            gate = finder.find(image, gate)
            facts = {"path": str(video), "frame": number, **gate_facts(gate)}
            yield facts, image, f"{video.stem}-{number:05}.jpg"
            number += 1


def _show_many(source: Path, sights: Iterator[Sight], output: Path | None, as_json: bool) -> None:
    from spikelet_firmware.vision.images import SUFFIXES

    from ...progress import bar

    if output and not output.is_dir() and output.suffix.lower() in (*SUFFIXES, ".gif", ".mp4"):
        raise SpikeletError(f"{output}: {source} has many pictures; name a folder for them")
    results = []
    for facts, image, name in bar("window", sights):
        results.append(facts)
        if output and image is not None:
            refuse_overwrite(output / name, facts["path"])
            write_picture(make_folder(output) / name, annotated(image, facts))
    read = [facts for facts in results if "error" not in facts]
    if not read:
        raise SpikeletError(f"{source}: none of its pictures can be read")
    if as_json:
        print_json({"images": results})
        return
    for facts in read:
        where = f"frame {facts.pop('frame')}" if "frame" in facts else facts["path"]
        del facts["path"]
        click.echo(f"{click.format_filename(where)}: {'; '.join(lines(facts))}")
    unread = f"; {len(results) - len(read)} more cannot be read" if read != results else ""
    click.echo(f"found in {sum(bool(facts['box']) for facts in read)} of {len(read)}{unread}")
