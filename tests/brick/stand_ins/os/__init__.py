from uos import *  # noqa: F403

from . import path  # noqa: F401
