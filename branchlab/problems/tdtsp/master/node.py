"""A node of the search tree."""

from dataclasses import dataclass, field

import numpy as np

from branchlab.problems.tdtsp.graph.links import Links
from branchlab.problems.tdtsp.master.columns import NO_COLUMNS, Columns


@dataclass
class Node:
    """What a node allows, and what is known of it.

    Attributes
    ----------
    links
        The time-expanded arcs that reduced costs have not ruled out.
    latest
        The last cell in which each arc `(u, v)` may be used; -1 if it may not.
    duals, dual_bound
        The best Lagrange multipliers known here, and the bound that they give.
    bound
        The best lower bound from any source.
    decisions
        `(u, v, side)` for each branching above, where side 1 keeps the arc and 0 removes it.
    walks, weights
        The last bundle, and its solution.
    slacks
        From the last arc elimination here: the arcs, and how much more than the best walk the best
        one through each pays.
    tightened
        Whether labelling has failed to close the node.
    ascended
        Whether the bundle method has run since the node was entered.
    work
        The arcs and labels of pricing here: a clock that is the same in each run.
    """

    links: Links
    latest: np.ndarray
    duals: np.ndarray
    dual_bound: float
    bound: float
    decisions: tuple[tuple[int, int, int], ...] = ()
    walks: Columns = NO_COLUMNS
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    slacks: tuple[Links, np.ndarray] | None = field(default=None, init=False)
    tightened: bool = field(default=False, init=False)
    ascended: bool = field(default=False, init=False)
    work: int = field(default=0, init=False)
