"""Every formulation against enumeration of timetables; files, checker and picture."""

import math
import random
import zlib
from contextlib import suppress
from itertools import accumulate, combinations_with_replacement, pairwise, product
from operator import itemgetter

import pytest

import branchlab
from branchlab import InputError, InvalidSolution
from branchlab.instances.pictures import draw_solution
from branchlab.problems.trains import PROBLEM
from branchlab.problems.trains.instance import Line

COSTS = [
    {"kind": "linear"},
    {"kind": "convex", "delays": [0, 1], "values": [1, 3]},
    {"kind": "step", "delays": [0, 2], "values": [1, 5]},
]


def small_line(seed):
    rng, trains = random.Random(seed), []
    for t in range(3):
        way = rng.choice([["ABC", "ABC", "AB"], ["CBA", "CBA", "BA"], ["ABC", "CB", "BC"]][t])
        running, release = [rng.randint(1, 2) for _ in way[1:]], rng.randint(0, 2 + 2 * t)
        passing = rng.randint(0, 1)
        train = {"name": f"T{t}", "origin": way[0], "destination": way[-1], "running": running}
        train |= {key: rng.randint(0, 1) for key in ("dwell", "brake", "accelerate")}
        train |= {key: rng.random() < 0.5 for key in ("passenger", "long")}
        train |= rng.choice([{}, {}, {"stops": ["B"]}, {"never_stops": ["B"]}])
        train |= rng.choice([{}, {"enter_by": release}])
        deadline = release + sum(running) + passing * len(way) + 5
        trains.append(train | {"release": release, "passing": passing, "deadline": deadline})
    middle = {"name": "B", "tracks": rng.randint(1, 3), "platforms": 1, "long_tracks": 2}
    stations = [{"name": "A", "tracks": 2}, middle, {"name": "C", "tracks": 2}]
    return Line(stations=stations, trains=trains, cost=COSTS[seed % 3])


def places_taken(train, way, times):
    """The (place, minute) cells that a run takes in places for one train, and for two."""
    cells = {1: set(), 2: set(), 3: set()}
    for k, (start, end) in enumerate(pairwise(times)):
        station = way[k // 2]
        if k % 2:
            places = [(min(station.name, way[k // 2 + 1].name) + " section", 1)]
        else:
            places = [(station.name, station.tracks)]
            places += [("platform", 1)] * (train.passenger and station.name == "B")
            places += [("long track", 2)] * (train.long and station.name == "B")
        for place, room in places:
            cells[room] |= {(place, minute) for minute in range(start, end + 1)}
    return cells[1], cells[2]


def runs_alone(line, train):
    alone = line.model_copy(update={"trains": [train]})
    way = [line.stations[position] for position in line.way(train)]
    steps = [train.passing] + [s for running in train.running for s in (running, train.passing)]
    free = list(accumulate(steps, initial=train.release))
    for lost in combinations_with_replacement(range(train.deadline - free[-1] + 1), len(free)):
        times = [time + delay for time, delay in zip(free, lost, strict=True)]
        with suppress(InvalidSolution):
            calls = list(zip(times[::2], times[1::2], strict=True))
            yield PROBLEM.check(alone, {"timetable": [calls]}), *places_taken(train, way, times)


def brute_force(line):
    first, second, third = (sorted(runs_alone(line, t), key=itemgetter(0)) for t in line.trains)
    best = math.inf
    for (cost_a, one_a, two_a), (cost_b, one_b, two_b) in product(first, second):
        if cost_a + cost_b < best and one_a.isdisjoint(one_b):
            single, double = one_a | one_b, two_a & two_b
            fitting = (
                c for c, one, two in third if single.isdisjoint(one) and double.isdisjoint(two)
            )
            best = min(best, cost_a + cost_b + next(fitting, math.inf))
    return best if best < math.inf else None


def solve(line, formulation=None, **arguments):
    return branchlab.solve(line, problem="trains", formulation=formulation, **arguments)


def test_formulations_agree_with_brute_force():
    optima = []
    for seed in range(24):
        line = small_line(seed)
        optima.append(brute_force(line))
        for formulation in PROBLEM.formulations:
            result = solve(line, formulation)
            status = "infeasible" if optima[-1] is None else "optimal"
            assert (result.status, result.objective) == (status, optima[-1]), (seed, formulation)
    assert None in optima
    assert sum(bool(optimum) for optimum in optima) >= 5


@pytest.mark.parametrize(("seed", "cost"), [(1, "convex"), (2, "step")])
def test_formulations_agree_under_the_other_costs(seed, cost):
    line = branchlab.generate("trains", seed, stations=4, trains=4, minutes=50, cost=cost)
    results = [solve(line, formulation) for formulation in PROBLEM.formulations]
    assert {(r.status, r.objective) for r in results} == {("optimal", results[0].objective)}
    assert results[0].objective > 0


def meeting(middle=None, **fields):
    """Two trains that would reach the middle station at times 10 and 14."""
    common = {"running": [10, 10], "dwell": 1, "brake": 2, "accelerate": 3, **fields}
    east = {"name": "east", "origin": "A", "destination": "C", "release": 0, "enter_by": 0}
    west = {"name": "west", "origin": "C", "destination": "A", "release": 4, "enter_by": 4}
    stations = [{"name": name, "tracks": 2} for name in "ABC"]
    stations[1] |= middle or {}
    return Line(stations=stations, trains=[east | common, west | common])


def test_a_train_that_stops_to_meet_loses_its_acceleration_time():
    # West reaches B at 14, and frees the section at 15. East loses those 5, and then 3 more.
    assert solve(meeting()).objective == 8
    assert solve(meeting(accelerate=1)).solution["timetable"][0][2] == [26, 26]


@pytest.mark.parametrize(
    ("middle", "fields"),
    [
        ({"tracks": 1}, {}),
        ({"platforms": 1}, {"passenger": True}),
        ({"long_tracks": 1}, {"long": True}),
    ],
)
@pytest.mark.parametrize("formulation", PROBLEM.formulations)
def test_trains_cannot_swap_places_where_only_one_fits(formulation, middle, fields):
    assert (
        solve(meeting(middle, never_stops=["A", "C"], **fields), formulation).status == "infeasible"
    )


@pytest.mark.parametrize("formulation", PROBLEM.formulations)
def test_no_time_at_all_still_gives_a_timetable(formulation):
    result = solve(branchlab.generate("trains", 0, trains=30), formulation, time_limit=0)
    assert (result.status, result.verified, result.bound) == ("time_limit", True, 0)


def test_a_policy_acts_in_every_round_of_a_loop():
    trees = []

    class Counter:
        def attach(self, tree, solver):
            trees.append(tree.model.getParam("branching/random/priority"))

    line = branchlab.generate("trains", 0, stations=4, trains=4, minutes=30)
    result = solve(line, "big-m-loop", policy="random", observers=[Counter()])
    assert len(trees) > 1 and min(trees) > 10**6 and result.policy_calls > 0


WEST = [(4, 4), (14, 14), (24, 24)]


@pytest.mark.parametrize(
    ("east", "message"),
    [
        ([(0, 0), (10, 10), (20, 20)], "the section after B"),
        ([(0, 0), (10, 15), (28, 28)], "too quick after A"),
        ([(0, 0), (12, 15), (27, 27)], "too quick after B"),
        ([(1, 1), (13, 15), (28, 28)], "enters too late"),
        ([(0, 0), (12, 15)], "each of its stations"),
    ],
)
def test_the_checker_rejects(east, message):
    with pytest.raises(InvalidSolution, match=message):
        PROBLEM.check(meeting(), {"timetable": [east, WEST]})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"origin": "Z"}, "there is no station 'Z'"),
        ({"running": [1]}, "2 sections, but `running` has 1"),
        ({"running": [1, -1]}, r"trains\[0\].running\[1\]"),
        ({"stops": ["Z"]}, "not on its way"),
        ({"stops": ["B"], "never_stops": ["B"]}, "both"),
    ],
)
def test_bad_trains_are_refused_by_place(change, message):
    document = meeting().model_dump()
    document["trains"][0].update(change)
    with pytest.raises(InputError, match=message):
        solve(document)


def test_the_generator_is_pinned():
    line = branchlab.generate("trains", 3)
    assert zlib.crc32(line.model_dump_json().encode()) == 2202986708


def test_the_picture_is_drawn(tmp_path):
    solution = {"timetable": [[(0, 0), (12, 15), (28, 28)], WEST]}
    assert PROBLEM.check(meeting(), solution) == 8
    draw_solution(meeting(), solution, tmp_path / "graph.svg", problem="trains")
    assert "west" in (tmp_path / "graph.svg").read_text()
