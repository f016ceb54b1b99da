"""What the two labelling algorithms share: where labels are kept, and what an arc costs.

A *label* is a walk from the depot, stored as its last stop and its *parent*, the label that it
extends. Both algorithms fill the buckets in the order of their cells, and pull labels along the
arcs into each. So the labels of one bucket lie side by side, and each new label meets all those
that could dominate it.
"""

from typing import NamedTuple

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.graph.links import Links
from branchlab.problems.tdtsp.master.prices import Prices

LABEL = np.dtype(
    [("cost", "f8"), ("parent", "i4"), ("memory", "i4"), ("cell", "i4"), ("vertex", "i4")]
)
BUCKET = np.dtype([("cheapest", "f8"), ("begin", "i4"), ("end", "i4")])
START = 0
"""The label of the walk that has not left the depot. Its parent is -1."""
FULL = -1
"""In place of a number of labels: they did not fit."""
TIE = 1e-9
"""A label has to be cheaper than another by more than this to escape its dominance."""


class Labelling(NamedTuple):
    """One run of a labelling algorithm.

    Attributes
    ----------
    incoming, prices
        The arcs into each bucket, and what they cost.
    across_cells
        Whether a label can dominate those of later cells: it can unless it pays to be late.
    labels, buckets
        `buckets[cell, v]` has the labels `labels[begin:end]`, and the cost of the `cheapest`.
    """

    incoming: Links
    prices: Prices
    across_cells: bool
    labels: np.ndarray
    buckets: np.ndarray


@loop
def arc_price(prices: Prices, cell: int, tail: int, head: int) -> float:
    """What a walk pays for the arc that leaves `tail` in `cell`."""
    if len(prices.timed):
        return prices.arcs[tail, head] + prices.timed[cell, tail, head]
    return prices.arcs[tail, head]
