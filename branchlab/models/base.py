"""The interface of a type of model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from branchlab.files.store import Record, Store
from branchlab.models.lesson import Lesson
from branchlab.scip.graph import LpGraph


class Model(ABC):
    """From the inputs of a decision's candidates to their scores. It serves every kind.

    Scores need only be in the right order: for pointwise labels, training maps them to chances.

    Attributes
    ----------
    name
        What policy files call this type.
    fits
        The names that `train` takes for it, each with the `graphs` that its data must have been
        collected with: `none`, `root` or `all`. By default its `name`, without graphs.

    Examples
    --------
    >>> @dataclass(frozen=True, eq=False)
    ... class LeastSquares(branchlab.Model):
    ...     weights: np.ndarray
    ...     name = "least-squares"
    ...     @classmethod
    ...     def fit(cls, lesson):
    ...         rows = lesson.rows()
    ...         return cls(np.linalg.lstsq(rows.inputs, rows.quality)[0])
    ...     def __call__(self, inputs):
    ...         return inputs @ self.weights
    ...     def save(self, store):
    ...         return {"weights": store.put(self.weights)}
    ...     @classmethod
    ...     def load(cls, record, store, width):
    ...         return cls(store.get(record["weights"], float).reshape(width))
    """

    name: ClassVar[str]
    fits: ClassVar[Mapping[str, str] | None] = None

    @classmethod
    @abstractmethod
    def fit(cls, lesson: Lesson) -> "Model":
        """Learn from a dataset.

        Parameters
        ----------
        lesson
            The data and the settings.

        Returns
        -------
        Model
            Of this type, or of a faster one that scores alike.
        """

    @abstractmethod
    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """Score the candidates of one decision.

        Parameters
        ----------
        inputs
            A float32 row for each candidate.

        Returns
        -------
        numpy.ndarray
            One score for each row; higher is better.
        """

    @abstractmethod
    def save(self, store: Store) -> Record:
        """Describe the model for a policy file.

        Parameters
        ----------
        store
            Takes the arrays.

        Returns
        -------
        dict
            Values that JSON can hold, under any keys but `type`.
        """

    @classmethod
    @abstractmethod
    def load(cls, record: Record, store: Store, width: int) -> Self:
        """Rebuild a model. The file may be damaged: refuse it with a `ValueError`.

        Parameters
        ----------
        record
            What `save` returned.
        store
            Holds the arrays.
        width
            The number of inputs that the model will be given.

        Returns
        -------
        Model
            One that scores as the saved one did.
        """

    @classmethod
    def fits_object(cls, given: Any) -> str | None:
        """Claim an object that `train` got in place of a name.

        Parameters
        ----------
        given
            The object, such as an unfitted estimator. `fit` finds it in the lesson.

        Returns
        -------
        str or None
            The `model` to record in the settings, or by default `None`, to decline.
        """
        return None

    @property
    def graphs(self) -> str:
        """Where it reads the graph: `none`, at the `root` only, or at `all` decisions."""
        return "none"

    def embed(self, graph: LpGraph) -> np.ndarray:
        """Read a graph, if `graphs` says so.

        Parameters
        ----------
        graph
            That of the decision, or of the root.

        Returns
        -------
        numpy.ndarray
            One row for each variable, and a last one for variables that are not in the graph. The
            model is then called with each candidate's row, followed by its inputs if the graph is
            the root's.
        """
        raise NotImplementedError(f"a {self.name} model reads no graph")

    def tunable(self) -> np.ndarray | None:
        """Offer weights for fine-tuning.

        Returns
        -------
        numpy.ndarray or None
            Few enough weights for noisy measurements; by default there are none.
        """
        return None

    def tuned(self, weights: np.ndarray) -> Self:
        """Change the weights that `tunable` offers.

        Parameters
        ----------
        weights
            Their new values.

        Returns
        -------
        Model
            A copy with those weights.
        """
        raise NotImplementedError(f"a {self.name} model has no weights to tune")
