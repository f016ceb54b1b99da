"""The result of a search for the cheapest walks."""

from typing import NamedTuple

from branchlab.problems.tdtsp.master.columns import Columns


class Found(NamedTuple):
    """What a search gives.

    Attributes
    ----------
    least
        No tour has a lower price.
    walks
        The cheapest comes first.
    work
        About how many arcs and extensions the search looked at.
    """

    least: float
    walks: Columns
    work: int
