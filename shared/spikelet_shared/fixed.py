"""The integer formats that every engine obeys.

Every intermediate of a tick stays inside +-2**30: MicroPython then never allocates, C never
overflows, and a float64 holds it exactly. A right shift always rounds down.
"""

WORD = (1 << 30) - 1

# Currents and LIF voltages. The gap between two of them, times RATE_MAX, still fits a word.
LIMIT = (1 << 19) - 1
RATE_MAX = 1023
SHIFT_MAX = 20

# A synapse adds (amplitude * weight) >> shift to its target. This is a spike's amplitude.
SPIKE = 32
WEIGHT_MAX = 32767

# From version 2, a plastic weight has a remainder: it moves in fine steps, of this many more bits.
# A factor on weights has as many, and version 1 takes errors with ERROR_BITS.
FINE_BITS = 12
ERROR_BITS = 8

# From version 3, a spike may deliver its weight in fine steps, which takes this much more shift.
FINE_SHIFT = FINE_BITS - 5
CARRIED_SHIFT_MAX = 29 - FINE_SHIFT

# A graded synapse's amplitude is its source's v >> GRADED_SHIFT, on every tick.
GRADED_SHIFT = 5
GRADED_MAX = LIMIT + 1 >> GRADED_SHIFT

# STDP: a trace has 15 bits, and its decay with age is looked up in Q14.
TRACE_MAX = 32767
DECAY_BITS = 14

# Noise is a 15-bit draw, less its middle, times a 15-bit amplitude.
NOISE_MIDDLE = 1 << 14

# Gaussian noise is the sum of two quantiles, each chosen by the top bits of a draw.
QUANTILES = 256
QUANTILE_MAX = 8191
QUANTILE_SHIFT = 7

# Izhikevich neurons hold x = 0.04 (v + 62.5) in Q13 and r = 0.04 u in Q16, and take 0.04 I in
# Q15. Completing the square turns the model into dx/dt = x**2 + 0.04 I - r - 0.65.
IZH_PEAK_Q13 = 30310  # v = 30 mV; its square is the largest product of the model
IZH_FLOOR_Q13 = -9011  # v = -90 mV; below this, strong inhibition would make false spikes
IZH_ZERO_Q13 = 20480  # v = 0 mV
IZH_SAG_Q15 = 21299  # the 0.65

# The ranges of Hodgkin-Huxley neurons. The rest is in `hodgkin_huxley`, which few robots load.
HH_FLOOR_Q8 = -16 << 8
HH_PEAK_Q8 = 60 << 8
HH_GATE_MAX = 65535
HH_SODIUM_Q3 = 120 << 3  # the conductances with no channel blocked, in mS/cm2
HH_POTASSIUM_Q3 = 36 << 3

COUNT_MAX = 65535
CLAMPS_MAX = 1 << 29


def approach(gap: int, rate: int, shift: int) -> int:
    """One tick's step across `gap`: the fraction rate / 2**shift of it, rounded to nearest.

    The step is at least 1, so every decay ends exactly at rest and can then be skipped.
    """
    return (gap * rate + (1 << shift >> 1)) >> shift or (gap > 0) - (gap < 0)


def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def decay_table(keep_q15: int, length: int) -> "list[int]":
    """keep**age in Q14, for ages 0 to length - 1."""
    table = []
    level_q15 = 1 << 15
    for _ in range(length):
        table.append(level_q15 >> 1)
        level_q15 = (level_q15 * keep_q15 + (1 << 14)) >> 15
    return table
