"""A selector for a pool of one's own: a small network, kept as plain numbers.

It answers the same decision as a policy for `rows`, which can have any model.
"""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from branchlab.errors import InputError
from branchlab.files import documents
from branchlab.files.schema import Schema, validate
from branchlab.problems.common.events.pool import ROW_FEATURES, threshold_for

_KIND, _VERSION = "row-model", 1
_HIDDEN_UNITS = 16
_FEWEST_OF_A_CLASS = 20


class _File(Schema):
    features: tuple[str, ...]
    hidden: list[list[float]]
    hidden_bias: list[float] = Field(min_length=1)
    output: list[float]
    threshold: float

    @model_validator(mode="after")
    def _shapes_fit(self) -> Self:
        if self.features != ROW_FEATURES:
            raise ValueError("the model was trained on other features; train it again")
        widths = {len(self.hidden_bias), len(self.output), *map(len, self.hidden)}
        if len(self.hidden) != len(ROW_FEATURES) or len(widths) > 1:
            raise ValueError("the sizes of hidden, hidden_bias and output do not fit together")
        return self


@dataclass(frozen=True)
class RowModel:
    """A `RowSelector` that loads the rows whose score reaches `threshold`.

    Attributes
    ----------
    hidden, hidden_bias, output
        The weights of its one hidden layer, and of its output.
    threshold
        The least score of a row that is loaded.
    """

    hidden: np.ndarray
    hidden_bias: np.ndarray
    output: np.ndarray
    threshold: float = 0.0

    def scores(self, features: np.ndarray) -> np.ndarray:
        """Score pooled rows.

        Parameters
        ----------
        features
            `ROW_FEATURES`, one line for each pooled row.

        Returns
        -------
        numpy.ndarray
            Higher where a row is likelier to be needed.
        """
        return np.maximum(features @ self.hidden + self.hidden_bias, 0.0) @ self.output

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """Choose the pooled rows to load.

        Parameters
        ----------
        features
            `ROW_FEATURES`, one line for each pooled row.

        Returns
        -------
        numpy.ndarray
            For each row, whether its score reaches `threshold`.
        """
        return self.scores(features) >= self.threshold

    @classmethod
    def fit(
        cls, features: np.ndarray, needed: np.ndarray, *, recall: float = 0.98, seed: int = 0
    ) -> "RowModel":
        """Train scikit-learn's MLP.

        Parameters
        ----------
        features, needed
            What `row_samples` returned.
        recall
            The threshold is set to load this share of the needed rows.
        seed
            For the network's first weights.

        Returns
        -------
        RowModel
            A selector for `Pool`.
        """
        from sklearn.neural_network import MLPClassifier

        if not 0 < recall <= 1:
            raise InputError(f"recall must be above 0 and at most 1, not {recall}")
        if min(needed.sum(), (~needed).sum()) < _FEWEST_OF_A_CLASS:
            raise InputError(
                f"{needed.sum()} of {len(needed)} pooled rows were needed, and training takes "
                f"{_FEWEST_OF_A_CLASS} of each kind; simulate more or busier instances"
            )
        mean, spread = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-3)
        network = MLPClassifier(
            (_HIDDEN_UNITS,), learning_rate_init=0.01, early_stopping=True, random_state=seed
        ).fit((features - mean) / spread, needed)
        hidden = network.coefs_[0].astype(float) / spread[:, None]
        layers = hidden, network.intercepts_[0] - mean @ hidden, network.coefs_[1][:, 0]
        scores = cls(*layers).scores(features[needed])
        return cls(*layers, threshold_for(scores, recall))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as JSON.

        Parameters
        ----------
        path
            The file, which the setting `row_model` takes.
        """
        numbers = {name: np.asarray(value).tolist() for name, value in vars(self).items()}
        documents.write_stamped(Path(path), _KIND, _VERSION, {"features": ROW_FEATURES, **numbers})

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "RowModel":
        """Read a model. No code in the file is run.

        Parameters
        ----------
        path
            What `save` wrote.

        Returns
        -------
        RowModel
            As it was saved.
        """
        file = validate(_File, documents.read_stamped(Path(path), _KIND, _VERSION), path)
        layers = np.array(file.hidden), np.array(file.hidden_bias), np.array(file.output)
        return cls(*layers, file.threshold)
