"""Preprocessing: narrower windows and fewer arcs, without assuming the triangle inequality."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from branchlab.algorithms.layered import ResourceNetwork
from branchlab.algorithms.paths import shortest_paths

NEVER = 2**60
"""The time between two vertices that no path joins."""


def quickest(network: ResourceNetwork) -> np.ndarray:
    """The least travel time between all pairs of vertices."""
    times = shortest_paths(network.size, network.tails, network.heads, network.lengths)
    return np.minimum(times, NEVER).astype(np.int64)


def precedences(network: ResourceNetwork, apart: np.ndarray) -> np.ndarray:
    """Entry (i, j) says that i comes before j, because i cannot be reached in time from j."""
    before = network.earliest + apart.T > network.latest[:, None]
    np.fill_diagonal(before, False)
    # One step of the transitive closure; more follow from the windows that this narrows.
    return before | (before.astype(np.float32) @ before.astype(np.float32) > 0)


def _best(
    extreme: np.ufunc, vertices: np.ndarray, values: np.ndarray, default: np.ndarray
) -> np.ndarray:
    """The minimum or maximum of the `values` of each vertex, or its default if it has none."""
    result = default.copy()
    result[vertices] = values
    extreme.at(result, vertices, values)
    return result


def narrowed(network: ResourceNetwork, apart: np.ndarray, before: np.ndarray) -> ResourceNetwork:
    """Windows narrowed by each vertex's neighbours, and by all that comes before or after it."""
    tails, heads, lengths = network.tails, network.heads, network.lengths
    opens, closes = network.earliest, network.latest
    opens = np.maximum(opens, _best(np.minimum, heads, opens[tails] + lengths, opens))
    opens = np.maximum(opens, np.where(before, opens[:, None] + apart, 0).max(axis=0))
    closes = np.minimum(closes, _best(np.maximum, tails, closes[heads] - lengths, closes))
    closes = np.minimum(closes, np.where(before, closes - apart, NEVER).min(axis=1))
    last_arrival = _best(np.maximum, heads, closes[tails] + lengths, closes)
    closes = np.minimum(closes, np.maximum(opens, last_arrival))
    # Waiting that every successor would impose may as well be done here; not so at the depot.
    unhurried = np.minimum(closes, _best(np.minimum, tails, opens[heads] - lengths, opens))
    opens[1:] = np.maximum(opens, unhurried)[1:]
    return replace(network, earliest=opens, latest=closes)


def usable_arcs(
    network: ResourceNetwork, apart: np.ndarray, before: np.ndarray, go_on: Callable[[], bool]
) -> np.ndarray:
    """A mask of the arcs (i, j) that leave room for every other vertex before i or after j."""
    opens, closes = network.earliest, network.latest
    arrival = network.arrival(np.arange(len(network.tails)), opens[network.tails])
    usable = (arrival <= closes[network.heads]) & ~before[network.heads, network.tails]
    for i in range(network.size):
        if not go_on():
            break
        arcs = network.leaving[i][usable[network.leaving[i]]]
        j = network.heads[arcs]
        leave_by = np.minimum(closes[i], closes[j] - network.lengths[arcs])
        fits_before = (opens + apart[:, i] <= leave_by[:, None]) & ~before[i] & ~before[j]
        fits_after = (arrival[arcs, None] + apart[j] <= closes) & ~before[:, i] & ~before[:, j].T
        fits = fits_before | fits_after
        fits[:, i] = fits[np.arange(len(j)), j] = True
        usable[arcs] = fits.all(axis=1)
    return usable
