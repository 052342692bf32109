"""The few numbers that an agent finds out besides its values, such as the scale of its rewards.

They are kept in the weights of a projection that carries no spikes, so they are saved, deployed,
logged and replayed with the rest of what it learned.
"""

from math import frexp, ldexp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..runtime import Network

NOTES = "agent.notes"
DIGITS = 3  # weights for each number: the exponent, and two halves of the mantissa
DIGIT_BITS = 14
ONE = 1 << DIGIT_BITS  # a weight of 1, in steps

# The places of the notes. Each range that has to be found takes RANGE_NOTES more.
SCALE, OPTIMISM, AGE, BORED, DOUBTS, FIRST_RANGE = range(6)
RANGE_NOTES = 4


class Notes:
    def __init__(self, net: "Network") -> None:
        self._net = net
        self._steps = net.projection(NOTES).state.weights.view

    def read(self, place: int) -> float:
        exponent, high, low = self._steps[place * DIGITS : (place + 1) * DIGITS]
        return ldexp(high * ONE + low, exponent - 2 * DIGIT_BITS)

    def write(self, place: int, value: float) -> float:
        """Returns the value as it was kept, to 28 bits."""
        mantissa, exponent = frexp(value)
        whole = int(ldexp(mantissa, 2 * DIGIT_BITS))
        for i, digit in enumerate((exponent, whole >> DIGIT_BITS, whole & ONE - 1)):
            change = digit - self._steps[place * DIGITS + i]
            if change:
                self._net.add(NOTES, change / ONE, place, i)
        return self.read(place)
