"""Saving a family's picture of a solution."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from branchlab.core.problem import Problem
from branchlab.core.solver import Solution
from branchlab.errors import BranchlabError, InputError
from branchlab.files.figures import new_figure, save_figure
from branchlab.instances.loading import load_instance
from branchlab.problems.registry import detect_problem, get_problem


def require_picture(file: Path, problem: str | None) -> None:
    """Refuse a file whose family draws no solutions, before it has cost a solve."""
    family = detect_problem(file) if problem is None else get_problem(problem)
    if type(family).draw is Problem.draw:
        raise InputError(f"problem '{family.name}' has no picture of a solution")


def draw_solution(
    instance: Any,
    solution: Solution | None,
    path: str | PathLike[str],
    *,
    problem: str | Problem | None = None,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Save the family's picture of a solution.

    Parameters
    ----------
    instance
        A file, or an instance of `problem`.
    solution
        The `solution` of a `Result`. `None`, from a solve that found none, is refused.
    path
        The picture to write: a .png, .pdf or .svg file.
    problem
        The family; needed only where the file does not tell.
    settings
        Those that the instance was solved with.

    Examples
    --------
    >>> draw_solution("ft06", solve("ft06").solution, "schedule.png")  # doctest: +SKIP
    """
    if solution is None:
        raise BranchlabError("there is no solution to draw")
    family, loaded, _ = load_instance(instance, problem, settings or {})
    figure = new_figure(10, 5)
    family.draw(loaded, solution, figure)
    save_figure(figure, Path(path))
