"""The exceptions that branchlab raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class BranchlabError(Exception):
    """A failure whose message is complete without a traceback."""


class InputError(BranchlabError, ValueError):
    """Bad input. The message names the file, the place and the cause."""


class InvalidAction(InputError):
    """An action that is not on offer. Nothing has happened, and the episode can go on."""


class Misfit(InputError):
    """A rule needs something that the formulation does not offer."""


class InvalidSolution(BranchlabError):
    """A solution was rejected by its family's independent checker."""


class Crash(BranchlabError):
    """A forked copy of the solver died. In an experiment this costs one attempt at one run."""


class Disagreement(BranchlabError):
    """Two runs on one instance contradict each other."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    names = list(known)
    if close := get_close_matches(name.lower(), names, n=1):
        return InputError(f"unknown {what} '{name}'; did you mean '{close[0]}'?")
    if 0 < len(names) <= 40:
        return InputError(f"unknown {what} '{name}'; choose from {', '.join(names)}")
    return InputError(f"unknown {what} '{name}'")
