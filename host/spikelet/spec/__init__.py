"""Networks as people describe them, in TOML or from Python."""

from .document import Spec
from .files import built_in_networks

__all__ = ["Spec", "built_in_networks"]
