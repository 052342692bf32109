"""Gaussian noise as the engines make it: the sum of two draws from a table of quantiles."""

from statistics import NormalDist

import numpy as np

from spikelet_shared.fixed import NOISE_MIDDLE
from spikelet_shared.fixed import QUANTILES as COUNT

from .rounding import nearest

QUANTILES = nearest([2800 * NormalDist().inv_cdf((i + 0.5) / COUNT) for i in range(COUNT)])
AMPLITUDE_PER_SD = NOISE_MIDDLE / float(np.sqrt(2 * (QUANTILES * QUANTILES).sum() / COUNT))
