"""What all SCIP models of a project share, and the models with a variable for each start."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from pyscipopt import Model, Variable, quicksum

from branchlab.algorithms.budget import check_time, require_memory
from branchlab.algorithms.refinement import LIGHT_ROOT, RefinementSearch
from branchlab.core.solver import Solution, Tree
from branchlab.problems.buckets.domains import Domains
from branchlab.problems.buckets.intervals import gaps
from branchlab.scip.rows import Row

Variables = Sequence[Variable]

_BYTES_PER_ENTRY = 400
_BYTES_PER_VARIABLE = 3000


def makespan_model(domains: Domains, search: RefinementSearch, name: str) -> tuple[Model, Variable]:
    """A model that minimises a makespan of at least the search's bound."""
    model = search.solver.model(name)
    lowest = min(search.bound - domains.origin, domains.horizon)
    makespan = model.addVar("makespan", "I", lb=lowest, ub=domains.horizon, obj=1)
    model.addObjoffset(domains.origin)
    model.setParams(LIGHT_ROOT)
    # SCIP's tolerance is relative, and has to stay far below one slot.
    model.setParam("numerics/feastol", min(1e-6, 0.05 / domains.horizon))
    return model, makespan


def timed_activities(model: Model, domains: Domains, makespan: Variable) -> list[Variable]:
    """A start for each activity, with the makespan (5.2) and the lags (5.3)-(5.4)."""
    limits = zip(domains.earliest, domains.latest, strict=True)
    start = [model.addVar(f"start_{a}", lb=low, ub=high) for a, (low, high) in enumerate(limits)]
    for own, duration in zip(start, domains.durations, strict=True):
        model.addCons(own + duration <= makespan)
    for before, after, least, most in domains.lags:
        model.addCons(least <= (start[after] - start[before] <= most))
    return start


def start_decoder(start: Sequence[Any]) -> Callable[[Any], Solution]:
    """All rows on starts have whole sides, so rounding every start by one rule keeps them.

    The rule's threshold goes where no start is near, so that SCIP's tolerance cannot cross it.
    """

    def decode(solution: Any) -> Solution:
        values = np.array([solution[own] for own in start])
        parts = np.sort(np.append(values % 1, [0, 1]))
        widest = np.diff(parts).argmax()
        return {"starts": np.ceil(values - parts[widest : widest + 2].mean()).astype(np.int64)}

    return decode


def rivals(domains: Domains) -> list[tuple[int, int]]:
    """The pairs of activities that share a resource and might overlap."""
    pairs = sorted({pair for users in domains.users for pair in combinations(users, 2)})
    last_end = domains.latest + domains.durations
    begin = domains.earliest
    return [(a, b) for a, b in pairs if begin[b] < last_end[a] and begin[a] < last_end[b]]


def apart(domains: Domains, a: int, b: int, switch: int) -> Iterator[Row]:
    """Rows over the starts and then the switches: `a` goes before `b` if the switch is 1."""
    for first, second, on in ((a, b, 1), (b, a, 0)):
        duration = domains.durations[first]
        big_m = float(domains.latest[first] + duration - domains.earliest[second])
        weight = -big_m if on else big_m
        yield Row([second, first, switch], [1, -1, weight], lower=duration - big_m * on)


def disjunctive_tree(domains: Domains, search: RefinementSearch) -> Tree:
    """The big-M model with a switch for the order of two activities, and for each outage."""
    pairs = rivals(domains)
    require_memory(3 * _BYTES_PER_VARIABLE * len(pairs), f"a model of {len(pairs):,} switches")
    model, makespan = makespan_model(domains, search, "disjunctive")
    start = timed_activities(model, domains, makespan)
    for a, own in enumerate(domains.starts):
        if len(own) > 1:
            window = [model.addVar(f"window_{a}_{w}", "B") for w in range(len(own))]
            choices = list(zip(own, window, strict=True))
            model.addCons(quicksum(window) == 1)
            model.addCons(start[a] >= quicksum(low * y for (low, _), y in choices))
            model.addCons(start[a] <= quicksum(high * y for (_, high), y in choices))
    variables = list(start)
    for a, b in pairs:
        check_time(search.solver)
        variables.append(model.addVar(f"before_{a}_{b}", "B"))
        for row in apart(domains, a, b, len(variables) - 1):
            model.addCons(row.constraint(variables))
    return Tree(model, start_decoder(start))


def _with_outages(domains: Domains) -> tuple[list[tuple[int, int, int]], list[list[int]]]:
    """(earliest, latest, duration) of the activities and of one for each outage; the users."""
    tasks = list(zip(domains.earliest, domains.latest, domains.durations, strict=True))
    users = [list(own) for own in domains.users]
    for own, available in zip(users, domains.available, strict=True):
        spans = [(tasks[a][0], tasks[a][1] + tasks[a][2] - 1) for a in own]
        for low, high in gaps(available, 0, domains.horizon - 1):
            if any(low <= end and begin <= high for begin, end in spans):
                own.append(len(tasks))
                tasks.append((low, low, high - low + 1))
    return tasks, users


def event_tree(domains: Domains, search: RefinementSearch) -> Tree:
    """The discrete-event model (5.1)-(5.18): each start and each end is one of a row of events."""
    tasks, users = _with_outages(domains)
    events, horizon = range(2 * len(tasks)), domains.horizon
    count = len(events) ** 2
    require_memory(3 * _BYTES_PER_VARIABLE * count, f"an event model of {count:,} variables")
    model, makespan = makespan_model(domains, search, "events")
    start = timed_activities(model, domains, makespan)
    time = [model.addVar(f"time_{k}", ub=horizon) for k in events]

    def assign(name: str, moment: Any, low: int, high: int) -> list[Variable]:
        """(5.5)-(5.6) and (5.9)-(5.12): the moment is one event, and has that event's time."""
        check_time(search.solver)
        at = [model.addVar(f"{name}_{k}", "B") for k in events]
        model.addCons(quicksum(at) == 1)
        for k in events:
            model.addCons(time[k] - (horizon - low) * (1 - at[k]) <= moment)
            model.addCons(time[k] + high * (1 - at[k]) >= moment)
        return at

    begins, ends = [], []
    for a, (low, high, duration) in enumerate(tasks):
        moment = start[a] if a < len(start) else low
        begins.append(assign(f"begin_{a}", moment, low, high))
        ends.append(assign(f"end_{a}", moment + duration, low + duration, high + duration))
    for k in events:  # (5.7)-(5.8)
        model.addCons(quicksum(at[k] for at in begins + ends) == 1)
        if k:
            model.addCons(time[k - 1] <= time[k])
    for resource, own in enumerate(users):  # (5.13)-(5.15)
        demand = 0
        for k in events if len(own) > 1 else ():
            after = model.addVar(f"demand_{resource}_{k}", ub=1)
            model.addCons(after == demand + quicksum(begins[a][k] - ends[a][k] for a in own))
            demand = after
    return Tree(model, start_decoder(start))


def _slots(domains: Domains, stride: int) -> list[np.ndarray]:
    """Each activity's starts that are multiples of `stride`, if a model of them fits in memory."""
    ranges = [
        [range(low + -(low + domains.origin) % stride, high + 1, stride) for low, high in own]
        for own in domains.starts
    ]
    counts = np.array([sum(map(len, own)) for own in ranges])
    rows = np.ceil(np.divide(domains.durations, stride)) * [len(own) for own in domains.needs]
    entries = float(counts @ (rows + 6))
    require_memory(
        _BYTES_PER_VARIABLE * counts.sum() + _BYTES_PER_ENTRY * entries,
        f"a time-indexed model of {counts.sum():,} variables and {entries:,.0f} coefficients",
    )
    return [np.array([t for piece in own for t in piece], np.int64) for own in ranges]


def time_indexed_tree(domains: Domains, search: RefinementSearch, stride: int = 1) -> Tree:
    """The time-indexed model (5.19)-(5.26), on the starts that are multiples of `stride`."""
    slots = _slots(domains, stride)
    model, makespan = makespan_model(domains, search, "time-indexed")
    x, start = [], []
    for a, (times, duration) in enumerate(zip(slots, domains.durations, strict=True)):
        check_time(search.solver)
        x.append([model.addVar(f"x_{a}_{t}", "B") for t in times])
        start.append(quicksum(t * at for t, at in zip(times.tolist(), x[a], strict=True)))
        model.addCons(quicksum(x[a]) == 1)
        model.addCons(start[a] + duration <= makespan)
    for before, after, least, most in domains.lags:
        model.addCons(least <= (start[after] - start[before] <= most))
    for own in (own for own in domains.users if len(own) > 1):
        # Two activities that overlap do so in the slot where the later one starts.
        for t in np.unique(np.concatenate([slots[a] for a in own])):
            check_time(search.solver)
            spans = (slots[a].searchsorted([t - domains.durations[a], t], "right") for a in own)
            running = [x[a][i:j] for a, (i, j) in zip(own, spans, strict=True) if i < j]
            if len(running) > 1:
                model.addCons(quicksum(at for some in running for at in some) <= 1)

    def decode(solution: Any) -> Solution:
        chosen = (np.argmax([solution[at] for at in own]) for own in x)
        return {"starts": [times[k] for times, k in zip(slots, chosen, strict=True)]}

    return Tree(model, decode)
