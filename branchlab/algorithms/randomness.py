"""The random numbers of generators."""

import numpy as np


def seeded(seed: int) -> np.random.RandomState:
    """NumPy promises to keep `RandomState`'s streams, and not `Generator`'s, across versions."""
    return np.random.RandomState(seed)
