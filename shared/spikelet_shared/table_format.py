"""The former name of `snn`."""

from .snn import decode, encode

__all__ = ["decode", "encode"]
