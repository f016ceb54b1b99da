"""The instance as kernels see it: the depot is vertex 0, time starts at 0, and FIFO holds."""

from typing import NamedTuple

import numpy as np

from branchlab.algorithms.timed_paths import UNREACHED, quickest_paths
from branchlab.jit import loop
from branchlab.problems.tdtsp.instance import MISSING, Curves, Speeds, Table, Tdtsp

_NOISE = 1e-10
"""The relative error of a time, up to which it counts as before a jump or a deadline."""


class RoadNetwork(NamedTuple):
    """Travel times as a `table[t, u, v]` or, where that is empty, as the arrays of `Curves`."""

    table: np.ndarray
    first: np.ndarray
    departures: np.ndarray
    durations: np.ndarray
    service: np.ndarray
    release: np.ndarray
    deadline: np.ndarray

    @property
    def size(self) -> int:
        return len(self.service)


@loop
def reach(network: RoadNetwork, tail: int, head: int, time: float) -> float:
    """When service can start at `head`, late or not, if it starts at `tail` at `time`."""
    time += network.service[tail]
    if len(network.table):
        duration = float(network.table[min(int(time), len(network.table) - 1), tail, head])
        return max(time + duration, network.release[head]) if duration < UNREACHED else np.inf
    arc = tail * len(network.service) + head
    begin, end = network.first[arc], network.first[arc + 1]
    if begin == end:
        return np.inf
    low, high, early = begin, end, time * (1 - _NOISE)
    while low < high:
        middle = (low + high) >> 1
        if network.departures[middle] < early:
            low = middle + 1
        else:
            high = middle
    duration = network.durations[min(low, end - 1)]
    if begin < low < end and time < network.departures[low]:
        rise = duration - network.durations[low - 1]
        run = network.departures[low] - network.departures[low - 1]
        duration -= rise * (network.departures[low] - time) / run
    return max(time + duration, network.release[head])


@loop
def makespan(network: RoadNetwork, tour: np.ndarray) -> float:
    """When `tour`, from 0 to 0, ends; infinity if it is late or uses a missing arc."""
    time = 0.0
    for k in range(1, len(tour)):
        time = reach(network, tour[k - 1], tour[k], time)
        if time > network.deadline[tour[k]] or time == np.inf:
            return np.inf
    return time


def _table(instance: Tdtsp, travel: Table) -> np.ndarray:
    start = min(int(instance.start), travel.times.shape[2] - 1)
    table = np.ascontiguousarray(travel.times[:, :, start:].transpose(2, 0, 1), np.int32)
    table = np.where(table == MISSING, np.int32(UNREACHED), table)
    if instance.waiting:
        steps = np.arange(len(table), dtype=np.int32)[:, None, None]
        table = np.minimum.accumulate((table + steps)[::-1])[::-1] - steps
    return quickest_paths(table) if travel.shortest_paths else table


def _driven(travel: Speeds) -> Curves:
    """A curve bends where the departure or the arrival meets the start of a period."""
    arcs = {}
    for kind, speeds in enumerate(travel.speeds):
        clock = np.append(
            travel.starts, travel.starts[-1] + 1 + travel.distances.max() / speeds[-1]
        )
        odometer = np.append(0, np.cumsum(np.diff(clock) * speeds))
        for i, j in np.argwhere(travel.classes == kind).tolist():
            distance = travel.distances[i, j]
            marks = np.unique(np.append(odometer[:-1], odometer[:-1] - distance).clip(0))
            departures = np.interp(marks, odometer, clock)
            arcs[i, j] = departures, np.interp(marks + distance, odometer, clock) - departures
    return Curves.from_arcs(travel.size, arcs)


def _with_waiting(
    departures: np.ndarray, durations: np.ndarray, start: float
) -> tuple[np.ndarray, np.ndarray]:
    """The curve of the earliest arrival over all later departures."""
    if start < departures[0]:
        departures, durations = np.append(start, departures), np.append(durations[0], durations)
    arrivals = departures + durations
    best = np.minimum.accumulate(arrivals[::-1])[::-1]
    crossing = np.flatnonzero((arrivals[:-1] < best[1:]) & (best[1:] < arrivals[1:]))
    share = (best[crossing + 1] - arrivals[crossing]) / np.diff(arrivals)[crossing]
    levelled = departures[crossing] + share * np.diff(departures)[crossing]
    departures = np.insert(departures, crossing + 1, levelled)
    return departures, np.insert(best, crossing + 1, best[crossing + 1]) - departures


def _curves(instance: Tdtsp, travel: Curves | Speeds, tails: list[int], heads: list[int]) -> Curves:
    given = _driven(travel) if isinstance(travel, Speeds) else travel
    arcs = {}
    for u, tail in enumerate(tails):
        for v, head in enumerate(heads):
            departures, durations = given.arc(tail, head)
            if u != v and len(departures):
                if instance.waiting:
                    departures, durations = _with_waiting(departures, durations, instance.start)
                arcs[u, v] = departures - instance.start, durations
    return Curves.from_arcs(len(tails), arcs)


def build_network(instance: Tdtsp) -> RoadNetwork:
    """Vertex `k > 0` of the network is `instance.customers[k - 1]`."""
    tails, heads = [instance.depot, *instance.customers], [instance.terminus, *instance.customers]
    size, travel = len(tails), instance.travel
    if isinstance(travel, Table):
        table, curves = _table(instance, travel), Curves.from_arcs(size, {})
        if heads != list(range(travel.size)):
            table = np.ascontiguousarray(table[:, tails][:, :, heads])
    else:
        table, curves = np.empty((0, size, size), np.int32), _curves(instance, travel, tails, heads)
    service = np.zeros(size) if instance.service is None else instance.service[tails].astype(float)
    release, deadline = np.zeros(size), np.full(size, np.inf)
    if instance.windows is not None:
        release = np.maximum(instance.windows[tails, 0] - float(instance.start), 0)
        deadline = instance.windows[heads, 1] * (1 + _NOISE) - instance.start
        if instance.start > instance.windows[instance.depot, 1]:
            deadline[0] = -1.0
        service[0] += release[0]
        release[0] = 0
    return RoadNetwork(
        table, curves.first, curves.departures, curves.durations, service, release, deadline
    )


def duration_range(network: RoadNetwork) -> tuple[np.ndarray, np.ndarray]:
    """Each arc's least and greatest time, service included; infinity for a missing arc."""
    size = network.size
    extremes = np.full((2, size, size), np.inf)
    if len(network.table):
        extremes[:] = network.table.min(axis=0), network.table.max(axis=0)
        extremes[extremes >= UNREACHED] = np.inf
    elif len(present := np.flatnonzero(np.diff(network.first))):
        for side, extreme in zip(extremes, (np.minimum, np.maximum), strict=True):
            side.flat[present] = extreme.reduceat(network.durations, network.first[present])
    extremes[:, np.arange(size), np.arange(size)] = np.inf
    return extremes[0] + network.service[:, None], extremes[1] + network.service[:, None]


def latest_end(network: RoadNetwork) -> float:
    """A time by which every feasible tour is over."""
    longest = np.nan_to_num(duration_range(network)[1], posinf=0).max(axis=1)
    return max(min(network.release.max() + longest.sum(), network.deadline[0]), 0.0)


def static_network(costs: np.ndarray) -> RoadNetwork:
    """The travelling salesman problem with constant `costs`."""
    size, curves = len(costs), Curves.from_samples(costs[:, :, None])
    arrays = curves.first, curves.departures, curves.durations, np.zeros(size), np.zeros(size)
    return RoadNetwork(np.empty((0, size, size), np.int32), *arrays, np.full(size, np.inf))
