"""The one exception that means "your input or set-up is wrong", as opposed to a bug."""


class SpikeletError(Exception):
    """Bad input. The message says where, what and, if it can, how to mend it."""
