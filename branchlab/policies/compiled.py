"""Models as plain arrays, evaluated by Numba kernels inside the solve."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from branchlab.jit import kernel

LEAF = -1
ACTIVATIONS = ("relu", "tanh", "logistic", "identity")
_RELU, _TANH, _LOGISTIC = range(3)


@kernel
def _expand(features: np.ndarray, scale: np.ndarray, relative: bool) -> np.ndarray:
    count, width = features.shape
    inputs = np.empty((count, 2 * width if relative else width), np.float32)
    low, high = features[0].copy(), features[0].copy()
    for i in range(count):
        for k in range(width):
            inputs[i, k] = features[i, k] / (abs(features[i, k]) + scale[k])
            low[k], high[k] = min(low[k], features[i, k]), max(high[k], features[i, k])
    if relative:
        for k in range(width):
            high[k] = 1 / (high[k] - low[k]) if high[k] - low[k] > 1e-6 * scale[k] else 0
        for i in range(count):
            for k in range(width):
                inputs[i, width + k] = (features[i, k] - low[k]) * high[k]
    return inputs


@dataclass(frozen=True, eq=False)
class Inputs:
    """Turns the raw features of one decision into a model's bounded inputs.

    Each feature `x` becomes `x / (|x| + scale)`. With `relative`, its place between the smallest
    and the largest value among the candidates follows, which carries over to other instance sizes.
    """

    scale: np.ndarray
    relative: bool = True

    @property
    def width(self) -> int:
        return len(self.scale) * (2 if self.relative else 1)

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return _expand(np.require(features, np.float32, ("C", "W")), self.scale, self.relative)


@kernel
def _dense_layer(inputs: np.ndarray, weights: np.ndarray, bias: np.ndarray) -> np.ndarray:
    outputs = np.empty((len(inputs), len(bias)), np.float32)
    for i in range(len(inputs)):
        for j in range(len(bias)):
            outputs[i, j] = bias[j]
        for k in range(len(weights)):
            value = inputs[i, k]
            if value != 0:
                for j in range(len(bias)):
                    outputs[i, j] += value * weights[k, j]
    return outputs


@kernel
def _forward(
    values: np.ndarray, parameters: np.ndarray, widths: np.ndarray, activation: int
) -> np.ndarray:
    start = 0
    for layer in range(len(widths) - 1):
        rows, columns = widths[layer], widths[layer + 1]
        end = start + rows * columns
        weights = parameters[start:end].reshape(rows, columns)
        values = _dense_layer(values, weights, parameters[end : end + columns])
        start = end + columns
        if layer < len(widths) - 2:
            flat = values.reshape(-1)
            if activation == _RELU:
                for k in range(len(flat)):
                    flat[k] = max(flat[k], np.float32(0))
            elif activation == _TANH:
                for k in range(len(flat)):
                    flat[k] = np.tanh(flat[k])
            elif activation == _LOGISTIC:
                for k in range(len(flat)):
                    flat[k] = 1 / (1 + np.exp(-flat[k]))
    return values.reshape(-1)


@dataclass(frozen=True, eq=False)
class Dense:
    """A multi-layer perceptron with one output; with a single layer, a linear model.

    `parameters` holds each layer's weights (inputs by outputs) and then its biases.
    """

    parameters: np.ndarray
    widths: np.ndarray
    activation: str = "relu"

    @classmethod
    def from_layers(
        cls, layers: Sequence[tuple[np.ndarray, np.ndarray]], activation: str = "relu"
    ) -> Self:
        parameters = np.concatenate([np.ravel(part) for layer in layers for part in layer])
        widths = [len(weights) for weights, _ in layers] + [1]
        return cls(parameters.astype(np.float32), np.array(widths, np.int64), activation)

    def check(self, width: int) -> None:
        """Kernels do not check bounds, so a model from a file has to pass this."""
        widths = self.widths.tolist()
        size = sum((rows + 1) * columns for rows, columns in pairwise(widths))
        shaped = len(widths) > 1 and min(widths) > 0 and (widths[0], widths[-1]) == (width, 1)
        if not shaped or self.parameters.shape != (size,) or self.activation not in ACTIVATIONS:
            raise ValueError("the layers do not fit together")

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return _forward(inputs, self.parameters, self.widths, ACTIVATIONS.index(self.activation))


@kernel
def _sum_of_trees(
    inputs: np.ndarray,
    roots: np.ndarray,
    feature: np.ndarray,
    value: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
) -> np.ndarray:
    scores = np.zeros(len(inputs))
    for root in roots:
        for i in range(len(inputs)):
            node = root
            while feature[node] != LEAF:
                node = left[node] if inputs[i, feature[node]] <= value[node] else right[node]
            scores[i] += value[node]
    return scores


@dataclass(frozen=True, eq=False)
class Forest:
    """A sum of decision trees. `value` is a leaf's score, and elsewhere the largest input that
    goes left. Children come after their parent."""

    roots: np.ndarray
    feature: np.ndarray
    value: np.ndarray
    left: np.ndarray
    right: np.ndarray

    def check(self, width: int) -> None:
        """Kernels do not check bounds, so a model from a file has to pass this."""
        size = len(self.feature)
        if any(part.shape != (size,) for part in (self.feature, self.value, self.left, self.right)):
            raise ValueError("the arrays of the trees differ in length")
        inner = np.flatnonzero(self.feature != LEAF)
        in_range = [
            (self.roots >= 0) & (self.roots < size),
            (self.feature >= LEAF) & (self.feature < width),
            *((side[inner] > inner) & (side[inner] < size) for side in (self.left, self.right)),
        ]
        if not all(part.all() for part in in_range):
            raise ValueError("a tree refers to a node or an input that does not exist")

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return _sum_of_trees(inputs, self.roots, self.feature, self.value, self.left, self.right)
