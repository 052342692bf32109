"""What a rectified stereo pair shows of the way ahead."""

from .way import describe_way

__all__ = ["describe_way"]
