"""What a model is fitted to: the interface through which it reads a dataset."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from branchlab.models.settings import Fitting
from branchlab.scip.graph import LpGraph

YES = 0.5
"""Pointwise labels and chances count as a yes from here up."""


class Rows(NamedTuple):
    """Validly scored candidates, decision after decision.

    Attributes
    ----------
    quality
        Between 0 and 1: a pointwise label, or else the score's share of its decision's best.
    group_sizes
        The number of rows of each decision.
    """

    inputs: np.ndarray
    quality: np.ndarray
    group_sizes: np.ndarray


@dataclass(frozen=True, eq=False)
class Example:
    """The validly scored candidates of one decision, and what to imitate.

    Attributes
    ----------
    target
        Pointwise labels, or else a distribution over the candidates.
    """

    inputs: np.ndarray
    target: np.ndarray
    best: np.ndarray
    indices: np.ndarray
    graph: LpGraph | None

    @property
    def nbytes(self) -> int:
        arrays = vars(self.graph).values() if self.graph else ()
        return self.inputs.nbytes + self.target.nbytes + sum(array.nbytes for array in arrays)


class Batches(Protocol):
    """Examples in shuffled batches, read within bounded memory. Its length counts examples."""

    def __len__(self) -> int: ...

    def batches(self, size: int, random: np.random.Generator) -> Iterator[list[Example]]: ...


class Lesson(ABC):
    """The data and the settings that `Model.fit` is given.

    Attributes
    ----------
    settings
        The keys of `train`; `settings.model` is the name that was asked for.
    pointwise
        Whether labels judge each candidate by itself, and do not just rank those of a decision.
    feature_names, width
        The raw features, and the number of inputs that a model gets for them.
    given
        The object that `train` got in place of a name, or `None`.
    checkpoint
        A file in which a long fit may keep its state, or `None`.
    curve
        For the report: a fit may append points with `step`, `train_loss` and `valid_loss`.
    """

    settings: Fitting
    pointwise: bool
    feature_names: tuple[str, ...]
    width: int
    given: Any
    checkpoint: Path | None
    curve: list[dict[str, float]]

    @abstractmethod
    def rows(
        self, *, held_out: bool = False, inputs: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> Rows:
        """Read about `settings.max_rows` candidates at most, all at once.

        Parameters
        ----------
        held_out
            Whether to read the validation samples; where there are none, the training samples.
        inputs
            From a decision's raw features to its rows, in place of the model's usual inputs.

        Returns
        -------
        Rows
            `inputs`, `quality` and `group_sizes`.
        """

    @abstractmethod
    def batches(self, *, held_out: bool = False) -> Batches:
        """Read all samples, a batch at a time.

        Parameters
        ----------
        held_out
            Whether to read the validation samples; where there are none, the training samples.

        Returns
        -------
        Batches
            Each call of its `batches(size, random)` is one epoch.
        """

    @abstractmethod
    def graphs(self, count: int) -> list[LpGraph]:
        """Read some graphs, for a model that needs them.

        Parameters
        ----------
        count
            The most to read.

        Returns
        -------
        list of LpGraph
            Spread evenly over the training samples.
        """
