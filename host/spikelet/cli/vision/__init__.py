"""`detect`: what the drone would see in pictures and videos. `calibrate` measures its lens."""

import click

from . import gate_setup, motion, sights
from .calibrate import calibrate

__all__ = ["calibrate", "detect"]


@click.group(
    commands=[gate_setup.setup, sights.window, sights.obstacle, sights.cues, motion.motion]
)
def detect() -> None:
    """Show what the drone would see in pictures or a video.

    A box is x, y, width and height, and a corner is x and y, in pixels from the top left.
    """
