"""The decision `beam`: which partial solutions a beam search goes on with."""

from branchlab.core.decision import FeatureSets, LateDecision

FEATURE_SETS: FeatureSets = {
    "labels": (
        *("promise", "bound", "time", "paid"),
        *("rise", "second_rise", "lateness"),
        *("progress", "room"),
    )
}


class BeamChoice(LateDecision):
    """The answer lists positions, of which the first `width` are kept.

    The label of a candidate is 1 if the solve's best solution begins with it. Whatever is dropped
    still bounds the solutions that were missed, so no answer makes a solve inexact.
    """

    kind = "beam"
    width: int
