"""The static problem against enumeration, and its files and checker."""

import json
import random
import zlib
from collections import Counter
from itertools import product

import pytest

import branchlab
from branchlab import InputError, InvalidSolution
from branchlab.problems.hotspot import PROBLEM, Airspace

COSTS = {
    "linear": ({"kind": "linear"}, [0, 1, 2, 3, 4]),
    "convex": ({"kind": "convex", "delays": [0, 2], "values": [1, 3]}, [0, 1, 2, 5, 8]),
    "step": ({"kind": "step", "delays": [1, 3], "values": [2, 7]}, [0, 0, 2, 2, 7]),
}
"""Each with the cost of every delay, worked out by hand."""

TWO_FLIGHTS = {
    "sectors": [{"name": "A", "capacity": 1}],
    "flights": [
        {"name": "one", "departure": 0, "route": [["A", 3]]},
        {"name": "two", "departure": 1, "route": [["A", 3]]},
    ],
    "max_delay": 5,
}


def small_airspace(seed, kind):
    rng = random.Random(seed)
    flights = [
        {
            "name": f"F{f}",
            "departure": rng.randint(0, 3),
            "route": [(rng.choice("ABC"), rng.randint(1, 3)) for _ in range(rng.randint(1, 3))],
            "weight": rng.choice([1, 2, 0.5 if seed % 3 == 0 else 3]),
            "latest": rng.choice([None, None, None, 3]),
        }
        for f in range(5)
    ]
    sectors = [{"name": name, "capacity": c} for name, c in zip("ABC", (1, 2, 2), strict=True)]
    most = rng.randint(2, 4)
    return Airspace(sectors=sectors, flights=flights, max_delay=most, cost=COSTS[kind][0])


def brute_force(airspace, prices):
    capacity = {sector.name: sector.capacity for sector in airspace.sectors}
    plans = [
        [
            (f.weight * prices[d], list(enumerate(minutes, f.departure + d)))
            for d in range(airspace.max_delay + 1)
            if f.latest is None or f.departure + d <= f.latest
        ]
        for f in airspace.flights
        for minutes in [[sector for sector, stay in f.route for _ in range(stay)]]
    ]
    for day in sorted(product(*plans), key=lambda day: sum(cost for cost, _ in day)):
        load = Counter(place for _, places in day for place in places)
        if all(count <= capacity[sector] for (_, sector), count in load.items()):
            return sum(cost for cost, _ in day)
    return None


@pytest.mark.parametrize("kind", COSTS)
def test_formulations_agree_with_brute_force(kind):
    optima = []
    for seed in range(20):
        airspace = small_airspace(seed, kind)
        optima.append(brute_force(airspace, COSTS[kind][1]))
        for formulation in PROBLEM.formulations:
            result = branchlab.solve(airspace, problem="hotspot", formulation=formulation)
            status = "infeasible" if optima[-1] is None else "optimal"
            assert (result.status, result.objective) == (status, optima[-1]), (seed, formulation)
    assert None in optima
    assert sum(bool(optimum) for optimum in optima) >= 5


@pytest.mark.parametrize("kind", COSTS)
def test_formulations_agree_without_a_largest_delay(kind):
    airspace = branchlab.generate("hotspot", 2, flights=12, grid=3, minutes=30, cost=kind)
    airspace = airspace.model_copy(update={"max_delay": None})
    results = [
        branchlab.solve(airspace, problem="hotspot", formulation=f) for f in PROBLEM.formulations
    ]
    assert {(r.status, r.objective) for r in results} == {("optimal", results[0].objective)}
    assert results[0].objective > 0


@pytest.mark.parametrize("simulate", [False, True])
@pytest.mark.parametrize("formulation", PROBLEM.formulations)
def test_no_time_at_all_still_gives_a_schedule(formulation, simulate):
    airspace, settings = branchlab.generate("hotspot", 0), {"simulate": simulate}
    result = branchlab.solve(
        airspace, problem="hotspot", formulation=formulation, settings=settings, time_limit=0
    )
    assert (result.status, result.verified, result.bound) == ("time_limit", True, 0)


def test_the_generator_is_pinned_and_its_files_read_back(tmp_path):
    airspace = branchlab.generate("hotspot", 3)
    assert zlib.crc32(airspace.model_dump_json().encode()) == 882969778
    PROBLEM.write(airspace, tmp_path / "day.json")
    assert branchlab.read(tmp_path / "day.json") == airspace
    assert branchlab.read(tmp_path / "day.json", cost="step").cost.kind == "step"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"capacity": 1', '"capacity": 0', r"sectors\[0\].capacity"),
        ('"departure": 1', '"departure": -1', r"flights\[1\].departure"),
        ('"departure": 1', '"departure": NaN', r"flights\[1\].departure"),
        ('"two"', '"one"', "2 flights are named 'one'"),
        ('[["A", 3]]', '[["B", 3]]', r"flights\[0\].route\[0\]: there is no sector 'B'"),
        ('"max_delay": 5', '"cost": {"kind": "step"}', "as many values as delays"),
        ('"max_delay": 5', '"cost": {"kind": "step", "delays": [1, 2], "values": [2, 1]}', "fall"),
    ],
)
def test_bad_files_are_refused_by_place(tmp_path, old, new, message):
    text = json.dumps({"format": "branchlab/hotspot", "version": 1, **TWO_FLIGHTS})
    (tmp_path / "bad.json").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        branchlab.read(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("departures", "message"),
    [([0, 2], "more than 1 at time 2"), ([3, 0], "too early"), ([0, 7], "held"), ([0], "every")],
)
def test_the_checker_rejects(departures, message):
    with pytest.raises(InvalidSolution, match=message):
        PROBLEM.check(Airspace(**TWO_FLIGHTS), {"departures": departures})
