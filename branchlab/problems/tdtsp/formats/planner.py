"""A CSV file with a row for each origin, destination and departure time."""

import re
from datetime import date
from pathlib import Path
from unicodedata import normalize

import numpy as np

from branchlab.algorithms.budget import require_memory
from branchlab.errors import InputError
from branchlab.files.tables import Table, read_table
from branchlab.problems.tdtsp.formats.arrays import stepped
from branchlab.problems.tdtsp.instance import LONGEST, Curves, Tdtsp
from branchlab.problems.tdtsp.recognition import COLUMNS
from branchlab.problems.tdtsp.settings import TdtspSettings

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600}
_CLOCK = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?Z?\s*(?:([AP])M)?",
    re.IGNORECASE,
)


class _Times:
    """Reads times in one unit: `time_unit`, or else the one in the travel times' heading."""

    def __init__(self, table: Table, settings: TdtspSettings) -> None:
        self.table = table
        self.unit = settings.time_unit or table.units.get("travel time")
        days = (m[1] for _, row in table.rows if (m := _CLOCK.fullmatch(row["departure time"])))
        self._first_day = min(filter(None, days), default=None)

    def read(self, row: dict[str, str], place: str, column: str) -> float:
        word, own = row[column], self.table.units.get(column)
        if (clock := _CLOCK.fullmatch(word)) is None:
            value = self.table.number(word, place, column)
            value *= _SECONDS[own] / _SECONDS[self.unit] if own and self.unit else 1
        elif self.unit is None:
            raise InputError(
                f"{place}: {column} is the clock time {word}, but the unit of the travel times is "
                "unknown; name it in their heading, or give --set time_unit=minutes "
                "(or seconds, or hours)"
            )
        else:
            value = self._seconds(clock, place) / _SECONDS[self.unit]
        if value > LONGEST:
            raise InputError(f"{place}: {column} is {word}, but must be at most {LONGEST:g}")
        return value

    def _seconds(self, clock: re.Match[str], place: str) -> float:
        """Since midnight of the file's first day."""
        day, hours, minutes, seconds, half = clock.groups()
        hour = int(hours) % 12 + 12 * (half.upper() == "P") if half else int(hours)
        if day and self._first_day:
            try:
                hour += 24 * (date.fromisoformat(day) - date.fromisoformat(self._first_day)).days
            except ValueError as error:
                raise InputError(f"{place}: {clock[0]} is no date ({error})") from None
        return 3600 * hour + 60 * int(minutes) + float(seconds or 0)


def _name(cell: str) -> str:
    """Spreadsheets write the stop 7 as 7.0 or 07 too."""
    whole = re.fullmatch(r"(\d{1,18})(?:[.,]0+)?", cell)
    return str(int(whole[1])) if whole else cell


def _stops(table: Table) -> list[str]:
    """Numbers in their order, or names as they first appear; a stop called depot comes first."""
    cells = (row[end] for _, row in table.rows for end in ("origin", "destination"))
    names = list(dict.fromkeys(map(_name, dict.fromkeys(cells))))
    if all(re.fullmatch(r"\d{1,18}", name) for name in names):
        return sorted(names, key=int)
    return sorted(names, key=lambda name: name.lower() != "depot")


def _refuse_respellings(table: Table) -> None:
    first: dict[str, str] = {}
    for place, row in table.rows:
        for name in (row["origin"], row["destination"]):
            if (earlier := first.setdefault(normalize("NFKC", name).casefold(), name)) != name:
                raise InputError(
                    f"{place}: '{name}' and '{earlier}' differ only in letter case or form; "
                    "spell one stop one way, or give two stops distinct names"
                )


def read_planner(path: Path, settings: TdtspSettings) -> Tdtsp:
    table = read_table(path, COLUMNS)
    _refuse_respellings(table)
    stops, times = _stops(table), _Times(table, settings)
    require_memory(100 * len(stops) ** 2, f"{path}: an instance of {len(stops)} stops")
    index = {name: vertex for vertex, name in enumerate(stops)}
    samples: dict[tuple[int, int], dict[float, float]] = {}
    for place, row in table.rows:
        arc = index[_name(row["origin"])], index[_name(row["destination"])]
        departure = times.read(row, place, "departure time")
        duration = times.read(row, place, "travel time")
        if (earlier := samples.setdefault(arc, {}).setdefault(departure, duration)) != duration:
            raise InputError(
                f"{place}: from {row['origin']} to {row['destination']} at "
                f"{row['departure time']} takes {duration:g}, but {earlier:g} in an earlier row"
            )
    arcs = {}
    for arc, known in samples.items():
        curve = np.array(sorted(known.items())).T
        arcs[arc] = stepped(*curve) if settings.interpolation == "step" else (curve[0], curve[1])
    start = min(min(known) for known in samples.values())
    return Tdtsp(Curves.from_arcs(len(stops), arcs), path.stem, start=start, labels=tuple(stops))
