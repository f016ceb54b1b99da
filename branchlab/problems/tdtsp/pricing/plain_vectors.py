"""What the operations of `vectors` compute, one value at a time.

This is their definition, and a test holds the two modules to the same results. To try a change,
make it here, and import this module as `vectors` in `tables` and in `bounds.completion`.
"""

import numpy as np

from branchlab.jit import loop, single
from branchlab.problems.tdtsp.graph.neighbourhoods import LANES


@loop
def lower(
    values: np.ndarray,
    own: int,
    count: int,
    source: int,
    price: float,
    moves: np.ndarray,
    mask: int,
    wanted: int,
) -> None:
    """Lower values of one block to `price` more than those of another, across one arc.

    Parameters
    ----------
    values
        Holds both blocks. Its first vector must be infinite.
    own, count
        Where the block to be lowered starts, and its number of vectors.
    source
        Where the other block starts.
    price, moves
        The arc's. The memory in `lane` of vector `k` becomes `moves[lane] | moves[LANES + k]`.
    mask, wanted
        Only the lanes with `moves[lane] & mask == wanted` take part. They must not be forbidden,
        and must all lead into the vector of the memory `moves[0] | wanted`.
    """
    for k in range(count):
        for lane in range(LANES):
            memory, place = moves[lane] | moves[LANES + k], own + k * LANES + lane
            if moves[lane] & mask == wanted and memory >= 0:
                values[place] = min(values[place], single(price) + values[source + memory])


@loop
def copy(values: np.ndarray, own: int, source: int) -> None:
    """Copy the vector at `source` to `own`."""
    for lane in range(LANES):
        values[own + lane] = values[source + lane]


@loop
def least_crossed_sum(first: np.ndarray, start: int, second: np.ndarray, other: int) -> float:
    """The least sum of a lane of one vector and the opposite lane of another."""
    least = single(np.inf)
    for lane in range(LANES):
        least = min(least, first[start + lane] + second[other + LANES - 1 - lane])
    return least
