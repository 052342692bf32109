"""Where the public `Agent` is imported from, on a robot."""

from ..agent import Agent

__all__ = ["Agent"]
