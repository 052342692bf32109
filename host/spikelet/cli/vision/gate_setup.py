"""`detect setup`: learns a gate, and saves it with a picture of what was learned."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spikelet_shared.errors import SpikeletError

from ...files.output import refuse_overwrite, whole_file
from ..common import FILE, json_option, output_option, print_json, warn
from .showing import annotated, gate_facts, lines

if TYPE_CHECKING:
    from spikelet_firmware.vision.box import Image
    from spikelet_firmware.vision.gate.corners import Quad

SIGNATURE = "spikelet detect setup"  # in the pictures that it wrote, and so may replace
LONGEST = 1600  # pixels of that picture's longer side


def _corners(_: click.Context, __: click.Parameter, text: str | None) -> "Quad | None":
    from spikelet_firmware.vision.gate.corners import parse_corners

    try:
        return None if text is None else parse_corners(text)
    except SpikeletError as error:
        raise click.BadParameter(str(error)) from None


class _Setup(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Corners that were typed without quotes come as several words."""
        if "--corners" in args:
            start = end = args.index("--corners") + 1
            while end < len(args) and not args[end].strip("0123456789.,;()[] "):
                end += 1
            if end > start:
                args = [*args[:start], " ".join(args[start:end]), *args[end:]]
        return super().parse_args(ctx, args)


@click.command(cls=_Setup)
@click.argument("snapshot", type=FILE)
@click.option(
    "--corners",
    metavar='"X,Y X,Y X,Y X,Y"',
    callback=_corners,
    help="The opening's corners, or four places on a hoop's rim, in pixels.",
)
@output_option(help="Write or add the settings to this TOML file.")
@json_option
def setup(snapshot: Path, corners: "Quad | None", output: Path | None, as_json: bool) -> None:
    """Learn your gate from a snapshot. It may be plain, round, a board, printed, or have markers.

    The whole frame must be in view. Without --corners it guesses, and refuses if unsure. Look at
    the picture that it writes, then give the settings as --settings to `detect window`,
    `sim window` and `deploy drone window`.
    """
    from spikelet_firmware.vision.gate.setup import learn_gate
    from spikelet_firmware.vision.images import SUFFIXES, read_image

    from .gate_file import gate_text, with_gate

    refuse_overwrite(output, snapshot)
    if output and output.suffix.lower() in SUFFIXES:
        raise SpikeletError(f"{output}: name a .toml file; the picture is written beside it")
    image = read_image(snapshot)
    try:
        learned = learn_gate(image, corners)
    except SpikeletError as error:
        raise SpikeletError(f"{snapshot}: {error}") from None
    gate = learned.finder.settings()
    facts = {"kind": gate["kind"], **gate_facts(learned.gate)}
    if output:
        data = with_gate(output, learned.colour, gate)
        with whole_file(output) as partial:
            partial.write_bytes(data)
    picture = _picture_path(
        output if output and output.is_file() else Path(snapshot.name), snapshot
    )
    try:
        _write_picture(picture, image, facts, corners)
        facts["picture"] = click.format_filename(picture)
    except SpikeletError as error:  # the settings are good without it
        warn(str(error))
        facts["picture"] = None
    if as_json:
        print_json({"colour": learned.colour, **facts, "gate": gate})
    else:
        click.echo("".join(f"# {line}\n" for line in lines(facts)), nl=False)
        if not output or gate["kind"] != "printed":  # whose settings are too long to read
            click.echo(gate_text(learned.colour, gate), nl=False)


def _picture_path(beside: Path, snapshot: Path) -> Path:
    """The first name that is free, or that an earlier set-up's picture has."""
    names = (f"{beside.stem}-learned{f'-{n}' if n > 1 else ''}.png" for n in count(1))
    return next(
        path
        for path in map(beside.with_name, names)
        if not path.exists() or (_is_signed(path) and not path.samefile(snapshot))
    )


def _is_signed(path: Path) -> bool:
    from PIL import Image

    try:
        with Image.open(path, formats=["PNG"]) as picture:
            return picture.info.get("Software") == SIGNATURE
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def _write_picture(path: Path, image: "Image", facts: dict[str, Any], marks: "Quad | None") -> None:
    """What the learned finder finds in the snapshot, with the user's marks in yellow."""
    import cv2
    from PIL import Image, PngImagePlugin

    marked, unit = annotated(image, facts), max(1, max(image.shape) // 400)
    for x, y in [] if marks is None else marks.tolist():
        cv2.circle(marked, (round(x), round(y)), 5 * unit, (0, 255, 255), unit, cv2.LINE_AA)
    marked[: 24 * unit, : 80 * unit] = 0
    at, font = (6 * unit, 17 * unit), cv2.FONT_HERSHEY_SIMPLEX
    cv2.putText(marked, facts["kind"], at, font, unit / 2, (255, 255, 255), unit, cv2.LINE_AA)
    picture, notes = Image.fromarray(marked[..., ::-1]), PngImagePlugin.PngInfo()
    picture.thumbnail((LONGEST, LONGEST))
    notes.add_text("Software", SIGNATURE)
    with whole_file(path) as partial:
        picture.save(partial, "PNG", pnginfo=notes)
