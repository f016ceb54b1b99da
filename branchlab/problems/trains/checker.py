"""Verifying a timetable from the instance alone."""

from collections import defaultdict

from branchlab.core.problem import require
from branchlab.core.solver import Solution
from branchlab.problems.common.events.checking import price_of_delay, require_room
from branchlab.problems.trains.instance import Line, Train


def _least_section_times(train: Train, stopped: list[bool]) -> list[int]:
    return [
        running + train.accelerate * stopped[k] + train.brake * stopped[k + 1]
        for k, running in enumerate(train.running)
    ]


def _check_run(train: Train, names: list[str], calls: list[list[int]]) -> None:
    require(len(calls) == len(names), f"{train.name} must have a call for each of its stations")
    require(all(len(call) == 2 for call in calls), f"a call of {train.name} has not two times")
    stopped = []
    for name, (arrival, departure) in zip(names, calls, strict=True):
        stopped.append(departure - arrival != train.passing or name in train.stops)
        least = train.passing + train.dwell * stopped[-1]
        require(departure - arrival >= least, f"{train.name} is too quick in {name}")
        require(not stopped[-1] or name not in train.never_stops, f"{train.name} stops in {name}")
    for k, least in enumerate(_least_section_times(train, stopped)):
        require(
            calls[k + 1][0] - calls[k][1] >= least, f"{train.name} is too quick after {names[k]}"
        )
    entry, end = calls[0][0], calls[-1][1]
    require(entry >= train.release, f"{train.name} enters before its release")
    require(train.enter_by is None or entry <= train.enter_by, f"{train.name} enters too late")
    require(train.deadline is None or end <= train.deadline, f"{train.name} misses its deadline")


def _due(train: Train, names: list[str]) -> int:
    if train.due is not None:
        return train.due
    stopped = [name in train.stops for name in names]
    in_stations = train.passing * len(names) + train.dwell * sum(stopped)
    return train.release + in_stations + sum(_least_section_times(train, stopped))


def delay_cost(line: Line, solution: Solution) -> float:
    timetable, total = solution.get("timetable", []), 0.0
    require(len(timetable) == len(line.trains), "`timetable` must list every train")
    spells: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)
    for train, calls in zip(line.trains, timetable, strict=True):
        way = line.way(train)
        names = [line.stations[position].name for position in way]
        _check_run(train, names, calls)
        total += train.weight * price_of_delay(line.cost, calls[-1][1] - _due(train, names))
        for k, (arrival, departure) in enumerate(calls):
            uses = ["tracks"] + ["platforms"] * train.passenger + ["long_tracks"] * train.long
            for use in uses:
                spells[use, way[k]].append((arrival, departure + line.headway))
            if k:
                section = "section", min(way[k - 1], way[k])
                spells[section].append((calls[k - 1][1], arrival + line.headway))
    for (use, position), own in spells.items():
        station = line.stations[position]
        if use == "section":
            require_room(f"the section after {station.name}", 1, own)
        elif (capacity := getattr(station, use)) is not None:
            require_room(f"{station.name} ({use})", capacity, own)
    return total
