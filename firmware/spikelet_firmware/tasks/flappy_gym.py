"""The `flappy` agent, unchanged, in a game with gravity: its actions are to flap and to wait."""

from .flappy import run

__all__ = ["run"]
