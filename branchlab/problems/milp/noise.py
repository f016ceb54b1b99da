"""Removing the solver's noise from a solution, such as `-6.75e-15` or `1.0000000000000209`."""

from collections.abc import Callable, Container, Iterator, Mapping

_NOISE = 1e-9
_INTEGRALITY = 1e-5


def snapped(value: float) -> float:
    """The whole number that `value` is but for noise, or else `value`."""
    whole = round(value, 0) + 0.0  # not -0.0
    return whole if abs(value - whole) <= max(_NOISE, 1e-14 * abs(value)) else value


def cleanings(
    values: Mapping[str, float], integers: Callable[[], Container[str]]
) -> Iterator[dict[str, float]]:
    """Versions of a solution's nonzero values, from the cleanest to the solver's own.

    Beside a large coefficient even a small change can violate a row, so each has to be checked.
    `integers` gives the names of the integer variables, and is called only if they matter.
    """
    clean = {name: snapped(value) for name, value in values.items()}
    near = [name for name, x in clean.items() if 0 < abs(x - round(x, 0)) <= _INTEGRALITY]
    whole = integers() if near else ()
    if rounded := {name: round(clean[name], 0) for name in near if name in whole}:
        yield {name: x for name, x in (clean | rounded).items() if x != 0}
    if clean != values:
        yield {name: x for name, x in clean.items() if x != 0}
    yield dict(values)
