import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from branchlab.algorithms.timed_paths import UNREACHED, quickest_paths


def dijkstra(arcs, source, departure):
    waiting, arrivals = dict.fromkeys(range(arcs.shape[1]), np.inf) | {source: departure}, {}
    while waiting:
        tail = min(waiting, key=waiting.get)
        time = arrivals[tail] = waiting.pop(tail)
        for head in waiting if time < np.inf else ():
            if (duration := int(arcs[min(time, len(arcs) - 1), tail, head])) != UNREACHED:
                waiting[head] = min(waiting[head], time + duration)
    return [min(arrivals[v] - departure, UNREACHED) for v in range(arcs.shape[1])]


@given(st.integers(0, 10**6), st.integers(1, 7), st.integers(1, 12))
def test_paths_are_dijkstras_with_missing_and_instant_arcs(seed, size, steps):
    random = np.random.default_rng(seed)
    drift = random.integers(-1, 3, (steps, size, size)).cumsum(axis=0)
    arcs = np.maximum(random.integers(-2, 8, (size, size)) + drift, 0)
    arcs[:, random.random((size, size)) < 0.4] = UNREACHED
    paths = quickest_paths(arcs)
    for departure, source in np.ndindex(steps, size):
        assert paths[departure, source].tolist() == dijkstra(arcs, source, departure)
