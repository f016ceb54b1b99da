"""Nests of data functions."""

from branchlab.envs.functions import (
    ConstantFunction,
    MapFunction,
    NoneFunction,
    TimedFunction,
    VectorFunction,
    parse,
)

__all__ = [
    "ConstantFunction",
    "MapFunction",
    "NoneFunction",
    "TimedFunction",
    "VectorFunction",
    "parse",
]
