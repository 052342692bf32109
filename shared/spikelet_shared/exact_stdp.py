"""Exact STDP and its eligibility traces: their integer formats, and their fields in a table."""

from . import limits
from .table import Stdp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

CHANGE_MAX = 1 << 29  # of a spike's trace, and of one change to a weight
LOSS_BITS = 29

# Eligibility counts time in half-lives, or eras. A projection's phase holds the era and, in its
# low bits, how far that has gone. A trace holds its value, and in its low bits an era as a stamp.
PHASE_BITS = 24
ERAS = 16  # the present one is numbered from ERAS to 2 * ERAS - 1
STAMP_BITS = 5
FADED = 12  # a trace that is this many eras old is dropped
ELIGIBILITY_MAX = 1 << 24
FADE_MAX = 4 << PHASE_BITS
EXPONENT_MAX = 200


class ExactStdp(Stdp):
    """A spike's trace is the very change that a pairing would make, so nothing is rounded twice.

    `potentiation`, `depression` and `limit` are in fine steps of a weight, times 2**gain.
    """

    exact = True

    def __init__(self) -> None:
        Stdp.__init__(self)
        self.loss_pre_q29 = 0  # what a trace loses each tick
        self.loss_post_q29 = 0
        self.soft = 0  # 1: a change shrinks with the room that is left to its bound
        self.fade = 0  # what a tick adds to the phase; 0 is no eligibility
        self.gain = 0
        self.limit = 1  # of an eligibility trace
        self.dopamine = -1  # the population whose spikes reward
        self.exponent = 0
        self.amounts = ()  # type: Any  # each spike's reward, over 2**exponent; one, or one each


FIELDS = (
    ("nearest", 0, 1),
    ("potentiation", -CHANGE_MAX, CHANGE_MAX),
    ("depression", -CHANGE_MAX, CHANGE_MAX),
    ("loss_pre_q29", 0, 1 << LOSS_BITS),
    ("loss_post_q29", 0, 1 << LOSS_BITS),
    ("window", 1, limits.STDP_WINDOW_TICKS),
    ("forget", 0, limits.FORGET_TICKS),
    ("soft", 0, 1),
    ("fade", 0, FADE_MAX),
    ("gain", -EXPONENT_MAX, EXPONENT_MAX),
    ("limit", 1, ELIGIBILITY_MAX),
    ("dopamine", -1, limits.POPULATIONS),
    ("exponent", -EXPONENT_MAX, EXPONENT_MAX),
)
