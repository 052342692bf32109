"""A multiply-with-carry generator whose state fits 30 bits.

It needs only multiply, add and shift, so it also runs on float arrays. The period is about
2**29, and a draw is the low 15 bits of the state.
"""

MULTIPLIER = 32730  # makes MULTIPLIER * 2**15 - 1 a safe prime
MODULUS = (MULTIPLIER << 15) - 1
DRAW_BITS = 15
DRAW_MASK = (1 << DRAW_BITS) - 1


def step(state: int) -> int:
    return MULTIPLIER * (state & DRAW_MASK) + (state >> DRAW_BITS)


def start(seed: int, stream: int) -> int:
    """The first state of one of a seed's streams. Neighbouring streams are unrelated."""
    state = 0
    for part in (seed & DRAW_MASK, seed >> DRAW_BITS, stream, 1, 2, 3):
        state = step(step((state ^ part) % MODULUS + 1))
        state ^= state >> 13
    return state % (MODULUS - 1) + 1
