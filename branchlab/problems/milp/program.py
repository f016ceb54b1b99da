"""The linear part of a model, as the arrays that the checker reads."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, repr=False)
class Program:
    """The objective `costs @ x + offset`, `lhs <= A x <= rhs`, and `lower <= x <= upper`.

    Entry `k` of `A` is `weights[k]`, at `rows[k]` and `columns[k]`. Repeated entries add up.
    """

    names: list[str]
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    costs: np.ndarray
    offset: float
    row_names: list[str]
    lhs: np.ndarray
    rhs: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


class Draft:
    """A `Program` that is being put together."""

    def __init__(self) -> None:
        self.index: dict[str, int] = {}
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.costs: list[float] = []
        self.offset = 0.0
        self.row_names: list[str] = []
        self.lhs: list[float] = []
        self.rhs: list[float] = []
        self.rows: list[int] = []
        self.columns: list[int] = []
        self.weights: list[float] = []

    def add_column(self, name: str, lower: float, upper: float, integer: bool = False) -> int:
        self.index[name] = len(self.lower)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        self.costs.append(0.0)
        return len(self.lower) - 1

    def add_row(self, name: str, lhs: float, rhs: float) -> int:
        self.row_names.append(name)
        self.lhs.append(lhs)
        self.rhs.append(rhs)
        return len(self.lhs) - 1

    def add_entries(self, row: int, columns: list[int], weights: list[float]) -> None:
        self.rows += [row] * len(columns)
        self.columns += columns
        self.weights += weights

    def finish(self) -> Program:
        return Program(
            names=list(self.index),
            lower=np.array(self.lower, float),
            upper=np.array(self.upper, float),
            integer=np.array(self.integer, bool),
            costs=np.array(self.costs, float),
            offset=self.offset,
            row_names=self.row_names,
            lhs=np.array(self.lhs, float),
            rhs=np.array(self.rhs, float),
            rows=np.array(self.rows, np.int32),
            columns=np.array(self.columns, np.int32),
            weights=np.array(self.weights, float),
        )
