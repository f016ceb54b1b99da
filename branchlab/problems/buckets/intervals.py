"""Sets of whole numbers as sorted lists of disjoint intervals, each with both its ends."""

from collections.abc import Iterable

Intervals = list[tuple[int, int]]


def united(pieces: Iterable[tuple[int, int]]) -> Intervals:
    """The union of any intervals, some of which may be empty."""
    result: Intervals = []
    for low, high in sorted(piece for piece in pieces if piece[0] <= piece[1]):
        if result and low <= result[-1][1] + 1:
            result[-1] = (result[-1][0], max(result[-1][1], high))
        else:
            result.append((low, high))
    return result


def common(first: Intervals, second: Intervals) -> Intervals:
    result, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        low, high = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if low <= high:
            result.append((low, high))
        if first[i][1] < second[j][1]:
            i += 1
        else:
            j += 1
    return result


def shifted(values: Intervals, least: int, most: int) -> Intervals:
    """Each interval with `least` added to its low end and `most` to its high end."""
    return united((low + least, high + most) for low, high in values)


def gaps(values: Intervals, low: int, high: int) -> Intervals:
    """The numbers from `low` to `high` that are not among the `values`."""
    inside = common(values, [(low, high)])
    starts, ends = [low, *(h + 1 for _, h in inside)], [*(s - 1 for s, _ in inside), high]
    return united(zip(starts, ends, strict=True))
