"""Saving a family's picture of a solution."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from branchlab.core.problem import Problem
from branchlab.core.solver import Solution
from branchlab.errors import BranchlabError
from branchlab.files.figures import new_figure, save_figure
from branchlab.instances.loading import load_instance


def draw_solution(
    instance: Any,
    solution: Solution | None,
    path: str | PathLike[str],
    *,
    problem: str | Problem | None = None,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Draw a solution of `instance`, a file or an object, into a .png, .pdf or .svg file."""
    if solution is None:
        raise BranchlabError("there is no solution to draw")
    family, loaded, _ = load_instance(instance, problem, settings or {})
    figure = new_figure(10, 5)
    family.draw(loaded, solution, figure)
    save_figure(figure, Path(path))
