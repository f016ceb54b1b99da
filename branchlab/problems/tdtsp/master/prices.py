"""The reduced costs that the master hands to pricing.

The *price* of a walk is its cost less the duals of the rows that it covers. Its `finish` is the
part of the cost that goes by the cell in which it ends.
"""

from typing import NamedTuple

import numpy as np


class Prices(NamedTuple):
    """What a walk pays: `arcs[u, v]`, `timed[cell, u, v]` unless that is empty, and `finish`."""

    arcs: np.ndarray
    timed: np.ndarray
    finish: np.ndarray

    @property
    def depend_on_time(self) -> bool:
        """Whether it can pay to be late."""
        return bool(len(self.timed) or self.finish[0] == np.inf)
