"""The subproblem and every formulation against enumeration, and the published counts."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from branchlab import generate, solve
from branchlab.algorithms.budget import OutOfTime
from branchlab.core.solver import Solver
from branchlab.problems.darp import PROBLEM, DialARide, Request, Stop, Vehicle
from branchlab.problems.darp import oracle as oracles
from branchlab.problems.darp.oracle import Oracle
from branchlab.problems.darp.timing import schedule, tightened_nodes


def run(instance, formulation=None, **settings):
    return solve(instance, problem="darp", formulation=formulation, settings=settings)


def random_instance(seed, n=5):
    """Windows, ride time, capacity and duration all bind, and the vehicles often differ."""
    random = np.random.RandomState(seed)

    def stop(earliest, width, service=1):
        x, y = random.randint(-4, 5, 2).tolist()
        return Stop(x=x, y=y, service=service, earliest=earliest, latest=earliest + width)

    requests = []
    for _ in range(n):
        narrow, wide = stop(random.randint(10, 40), random.choice([2, 8, 20])), stop(0, 99)
        pickup, dropoff = (narrow, wide) if random.rand() < 0.5 else (wide, narrow)
        requests.append(Request(pickup=pickup, dropoff=dropoff, load=random.randint(3)))
    vehicles = [Vehicle(capacity=random.randint(1, 4), duration=random.randint(25, 60))] * 2
    if seed % 2:
        vehicles[1] = Vehicle(capacity=random.randint(1, 4), duration=random.randint(10, 60))
    return DialARide(
        start=stop(0, random.choice([10, 99]), service=0),
        end=stop(random.choice([0, 45]), 60, service=0),
        requests=requests,
        vehicles=vehicles,
        ride_time=random.randint(7, 16),
        decimals=0 if seed % 3 == 0 else None,
    )


def has_schedule(instance, vehicle, tour):
    """Floyd-Warshall on the difference constraints of a partial tour; row -1 is time zero."""
    stops, n = instance.stops, len(instance.requests)
    most = np.where(np.eye(len(tour) + 1), 0, np.inf)
    for p, node in enumerate(tour):
        most[-1, p], most[p, -1] = stops[node].latest, -stops[node].earliest
        if p:
            a, b = stops[tour[p - 1]], stops[node]
            travel = math.hypot(a.x - b.x, a.y - b.y)
            most[p, p - 1] = -a.service - (travel if instance.decimals is None else round(travel))
        if n < node <= 2 * n:
            most[tour.index(node - n), p] = instance.ride_time + stops[node - n].service
    most[0, len(tour) - 1] = min(most[0, len(tour) - 1], vehicle.duration)
    for via in range(len(most)):
        most = np.minimum(most, most[:, [via]] + most[via])
    return most.diagonal().min() > -1e-9


@functools.cache
def routable_sets(instance, vehicle):
    """All sets of requests that some order of stops serves."""
    n, found = len(instance.requests), {frozenset()}

    def extend(tour, on_board):
        load = sum(instance.requests[i - 1].load for i in on_board)
        if load > vehicle.capacity or not has_schedule(instance, vehicle, tour):
            return
        if not on_board and has_schedule(instance, vehicle, [*tour, 2 * n + 1]):
            found.add(frozenset(i for i in tour if 0 < i <= n))
        for i in range(1, n + 1):
            if i not in tour or i in on_board:
                extend([*tour, n + i if i in tour else i], on_board ^ {i})

    extend([0], frozenset())
    return found


def subsets(n):
    return [frozenset(c) for k in range(n + 1) for c in itertools.combinations(range(1, n + 1), k)]


@given(st.integers(0, 10**6))
def test_the_subproblem_agrees_with_enumeration(seed):
    instance = random_instance(seed)
    vehicle, nodes = instance.vehicles[0], tightened_nodes(instance)
    oracle = Oracle(nodes, Solver())
    routes = {requests: oracle.route(vehicle, requests) for requests in subsets(5)}
    assert {r for r in routes if routes[r] is not None} == routable_sets(instance, vehicle)
    assert all(schedule(nodes, vehicle, route) for route in routes.values() if route)


VARIANTS = [
    *(("branch-and-check", {"cuts": cuts, "relaxations": False}) for cuts in oracles.CUTS),
    *((formulation, {}) for formulation in PROBLEM.formulations),
    ("branch-and-check", {"repair": False}),
    ("benders", {"relaxations": False, "repair": False, "boosting": "gap"}),
    ("benders", {"relaxations": False, "boosting": "time", "up_and_down": False}),
    ("compact", {"relaxations": False}),
]


@pytest.mark.parametrize("seed", range(6))
def test_all_formulations_agree_with_enumeration(seed):
    instance = random_instance(seed)
    first, second = (routable_sets(instance, vehicle) for vehicle in instance.vehicles)
    optimum = max(len(a | b) for a in first for b in second if not a & b)
    for formulation, settings in VARIANTS:
        result = run(instance, formulation, moves=0, **settings)
        assert (result.status, result.objective) == ("optimal", optimum), (formulation, settings)
    assert run(instance, moves=10).objective == optimum


def test_a_pickup_is_put_off_to_shorten_its_ride():
    """Leaving at once would keep the passenger waiting on board from time 1 to time 50."""
    depot = Stop(x=0, y=0, earliest=0, latest=100)
    request = Request(
        pickup=Stop(x=1, y=0, earliest=0, latest=100),
        dropoff=Stop(x=2, y=0, earliest=50, latest=60),
    )
    vehicle = Vehicle(capacity=1, duration=9)
    instance = DialARide(
        start=depot, end=depot, requests=[request], vehicles=[vehicle], ride_time=5
    )
    assert run(instance).solution["routes"][0]["times"] == [44, 45, 50, 52]


@pytest.mark.parametrize("formulation", PROBLEM.formulations)
def test_a_cycle_that_takes_no_time_serves_nobody(formulation):
    depot = Stop(x=0, y=0, earliest=0, latest=100)
    places = [Stop(x=x, y=0, earliest=10, latest=10) for x in (-5, 5)]
    requests = [Request(pickup=place, dropoff=place) for place in places]
    vehicles = [Vehicle(capacity=2, duration=100)]
    instance = DialARide(start=depot, end=depot, requests=requests, vehicles=vehicles, ride_time=9)
    assert run(instance, formulation, moves=0, relaxations=False).objective == 1


def test_a_paused_search_with_a_tiny_memory_gives_the_same_answers(monkeypatch):
    instance = generate("darp", 1, requests=8, vehicles=1, horizon=130, window=30)
    vehicle, nodes = instance.vehicles[0], tightened_nodes(instance)
    expected = list(map(Oracle(nodes, Solver()).feasible(vehicle), subsets(8)))
    monkeypatch.setattr(oracles, "_STEPS", 7)
    monkeypatch.setattr(oracles, "_MEMORY_CELLS", 24)
    assert list(map(Oracle(nodes, Solver()).feasible(vehicle), subsets(8))) == expected
    assert set(expected) == {True, False}


@pytest.mark.parametrize("formulation", ["branch-and-check", "benders"])
def test_time_that_ends_inside_the_subproblem_leaves_valid_bounds(formulation, monkeypatch):
    instance = generate("darp", 3, requests=10, vehicles=2, horizon=90)
    optimum, calls = run(instance).objective, itertools.count()

    def check_time(oracle):
        if next(calls) > 60:
            raise OutOfTime

    monkeypatch.setattr(Oracle, "_check_time", check_time)
    result = run(instance, formulation, moves=0, relaxations=False)
    assert result.status == "time_limit"
    assert result.objective <= optimum <= result.bound


@pytest.mark.parametrize(
    ("name", "settings", "served"),
    [
        ("a4-32", {}, 32),
        ("b3-24", {}, 24),
        ("b2-16", {"ride_time": 30}, 15),
        ("b2-20", {"ride_time": 30}, 19),
        ("b3-24", {"ride_time": 30}, 23),
        ("a2-16", {"vehicles": 1}, 12),
        ("a2-24", {"vehicles": 1}, 21),
        ("b2-20", {"vehicles": 1}, 14),
        ("b3-24", {"vehicles": 2}, 23),
    ],
)
def test_the_published_counts(data, name, settings, served):
    result = run(data / "darp" / f"{name}.txt", moves=5, **settings)
    assert (result.status, result.objective) == ("optimal", served)


def test_a_route_with_more_stops_than_one_word_has_bits():
    instance = generate("darp", 0, requests=50, vehicles=1, horizon=2500)
    result = run(instance, "benders", moves=0)
    assert result.objective == run(instance, moves=5).objective > 40
