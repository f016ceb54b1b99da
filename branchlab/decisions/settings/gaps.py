"""A prediction of how far the optimum lies from the root's bound."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from branchlab.files.schema import Schema
from branchlab.scip.root import COUNTS, SCALES, RootLp

_WIDTH = len(SCALES) + len(COUNTS)
_PENALTIES = (0.1, 1.0, 10.0, 100.0)


class GapModel(Schema):
    """The logarithm of the gap as a linear function of `RootLp.features`.

    The weights of the features that are in the objective's units add up to 1, so a problem whose
    costs are all doubled gets twice the gap.
    """

    weights: Annotated[tuple[float, ...], Field(min_length=_WIDTH, max_length=_WIDTH)]
    offset: float

    def gap(self, root: RootLp) -> float:
        """In the units of `root.bound`."""
        exponent = float(np.dot(self.weights, root.features())) + self.offset
        return float(np.exp(np.clip(exponent, -30, 40))) / root.unit

    @classmethod
    def fit(cls, features: np.ndarray, gaps: np.ndarray, instances: Sequence[str]) -> Self:
        """Ridge regression in which each instance counts once, however many roots it gave.

        The penalty is the one that best predicts an instance from the others.
        """
        _, group, sizes = np.unique(instances, return_inverse=True, return_counts=True)
        scales = len(SCALES)
        typical = features[:, :scales].mean(axis=1)
        inputs = np.column_stack([features[:, :scales] - typical[:, None], features[:, scales:]])
        target, weight = np.log(gaps) - typical, 1 / sizes[group]

        def ridge(penalty: float, weight: np.ndarray) -> tuple[np.ndarray, float]:
            mean, level = weight @ inputs / weight.sum(), weight @ target / weight.sum()
            centred = inputs - mean
            gram = centred.T @ (weight[:, None] * centred) + penalty * np.eye(_WIDTH)
            slopes = np.linalg.solve(gram, centred.T @ (weight * (target - level)))
            return slopes, level - mean @ slopes

        def error(penalty: float) -> float:
            total = 0.0
            for left_out in (group == g for g in range(len(sizes))):
                slopes, offset = ridge(penalty, weight * ~left_out)
                total += np.mean(np.abs(inputs[left_out] @ slopes + offset - target[left_out]))
            return total

        slopes, offset = ridge(min(_PENALTIES, key=error) if len(sizes) > 2 else 100.0, weight)
        slopes[:scales] += (1 - slopes[:scales].sum()) / scales
        return cls(weights=tuple(slopes.tolist()), offset=offset)
