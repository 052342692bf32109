"""The brick's has these, and `shuffle`. It has no `random`, `choice` or `uniform`."""

from urandom import getrandbits, randint, randrange, seed  # noqa: F401
