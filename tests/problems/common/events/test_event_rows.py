"""Longest paths against Floyd-Warshall, rows against all selections, and the pool's rules."""

from itertools import compress, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from branchlab import Solver
from branchlab.problems.common.events.costs import Cost, DelayCost
from branchlab.problems.common.events.graph import GraphBuilder
from branchlab.problems.common.events.pool import Pool
from branchlab.problems.common.events.scheduling import METHODS, Scheduler
from branchlab.problems.common.events.separation import Timing

EVENTS = 5
edges = st.tuples(st.integers(0, EVENTS - 1), st.integers(0, EVENTS - 1), st.integers(-4, 5))
windows = st.lists(st.tuples(st.integers(0, 4), st.integers(6, 14)), min_size=5, max_size=5)


def earliest_times(own_windows, own_edges):
    longest = np.full((EVENTS + 1, EVENTS + 1), -np.inf)
    longest[EVENTS, :EVENTS], longest[:EVENTS, EVENTS] = np.transpose(own_windows) * [[1], [-1]]
    for tail, head, length in own_edges:
        longest[tail, head] = max(longest[tail, head], length)
    for via in range(EVENTS + 1):
        longest = np.maximum(longest, longest[:, [via]] + longest[[via]])
    return None if longest.diagonal().max() > 0 else longest[EVENTS, :EVENTS].astype(int).tolist()


@settings(max_examples=60)
@given(windows, st.lists(edges, min_size=3, max_size=5, unique=True), st.booleans())
def test_each_row_cuts_off_its_own_selection_and_no_schedule(own_windows, own_edges, stepped):
    builder, options = GraphBuilder(gap=20), [(edge,) for edge in own_edges]
    for event, window in enumerate(own_windows):
        builder.costs[builder.event(str(event), event, *window)] = Cost((2, 6), (1, 2), stepped)
    graph, points, rows = builder.build(), [], []

    def slack(row, selected, times):
        eta = 0 if row.event is None else graph.costs[row.event].at(times[row.event])
        return sum(row.terms.get(option, 0) for option in selected) + eta - row.lower

    for taken in product([0, 1], repeat=len(options)):
        selected = list(compress(options, taken))
        timing = Timing(graph, selected)
        times = earliest_times(own_windows, compress(own_edges, taken))
        assert (timing.times.tolist() if timing.feasible else None) == times
        rows += timing.rows()
        if times is None:
            assert [slack(row, selected, None) for row in timing.rows()] == [-1]
        else:
            points.append((selected, times))
            assert all(slack(row, selected, times) == 0 for row in timing.rows())
    assert all(slack(row, *point) >= 0 for row in rows for point in points)


@pytest.mark.parametrize("kind", ["linear", "convex", "step"])
@given(budget=st.integers(0, 17))
def test_last_within_is_the_last_time_that_the_budget_pays_for(kind, budget):
    cost = DelayCost.standard(kind).of_event(due=10, weight=2)
    assert cost.last_within(budget) == max(t for t in range(100) if cost.at(t) <= budget)


def queue(stays, capacity=1, latest=None):
    """Vehicles that all want one resource at time 0."""
    builder = GraphBuilder()
    builder.resource("R", capacity)
    for vehicle, (name, stay) in enumerate(stays.items()):
        enter = builder.event(f"{name}.in", vehicle, 0, latest)
        leave = builder.event(f"{name}.out", vehicle)
        builder.exactly(enter, leave, stay)
        builder.visit("R", enter, leave)
        builder.costs[enter] = Cost((0,), (1.0,))
    return builder.build()


def filled_pool(graph):
    pool = Pool()
    with Solver() as solver:
        Scheduler(graph, METHODS["path-cycle"], solver, pool=pool).solve()
    return pool


def summary(rows):
    return sorted((row.kind, *sorted(row.terms.values())) for row in rows)


def test_paths_are_revalued_with_the_new_lengths():
    pool = filled_pool(queue({"a": 3, "b": 5}))
    assert summary(pool.rows) == [("capacity", 1, 1), ("path", -5), ("path", -3)]
    revalued = pool.load(queue({"new": 1, "b": 7, "a": 2}))
    assert summary(revalued) == [("capacity", 1, 1), ("path", -7), ("path", -2)]


def test_rows_go_when_a_vehicle_has_gone_or_the_resource_has_grown():
    assert filled_pool(queue({"a": 3, "b": 5})).load(queue({"a": 3, "c": 5})) == []
    kept = filled_pool(queue({"a": 3, "b": 5})).load(queue({"a": 3, "b": 5}, capacity=2))
    assert {row.kind for row in kept} == {"path"}


def test_a_cycle_stays_only_while_it_is_positive():
    def cycles_left(latest):
        pool = filled_pool(queue({"a": 3, "b": 3, "c": 3}, latest=5))
        rows = pool.load(queue({"a": 3, "b": 3, "c": 3}, latest=latest))
        return [row for row in rows if row.kind == "cycle" and row.steps[0][1] != row.steps[-1][0]]

    assert cycles_left(5)
    assert not cycles_left(6)


def test_kept_optima_never_outlive_the_rows_that_proved_them():
    """Between these instances vehicles come and go, and lengths and windows move both ways."""
    rng, pool, stays = np.random.default_rng(0), Pool(), {"a": 2, "b": 3, "c": 4}
    with Solver() as solver:
        for _ in range(30):
            if rng.random() < 0.5:
                stays[str(rng.choice(list("abcd")))] = int(rng.integers(1, 6))
            present = {name: stay for name, stay in stays.items() if rng.random() < 0.9}
            latest = int(rng.integers(4, 12))
            graph = queue(present, latest=latest)
            found = Scheduler(graph, METHODS["path-cycle"], solver, pool=pool).solve()
            starts = np.cumsum([0, *sorted(present.values())[:-1]])  # shortest first is optimal
            assert found.objective == (starts.sum() if starts[-1] <= latest else None)
