from hypothesis import given
from hypothesis import strategies as st

from branchlab.algorithms.infeasible_sets import all_iis, greedy_iis, minimum_iis


@given(st.lists(st.frozensets(st.integers(1, 7), min_size=1, max_size=4), min_size=1, max_size=6))
def test_the_irreducible_sets_are_the_minimal_infeasible_ones(forbidden):
    def feasible(requests):
        return not any(subset <= requests for subset in forbidden)

    minimal = {a for a in forbidden if not any(b < a for b in forbidden)}
    everything, fewest = frozenset(range(1, 8)), min(map(len, minimal))
    assert sorted(map(sorted, all_iis(feasible, everything))) == sorted(map(sorted, minimal))
    assert set(minimum_iis(feasible, everything)) == {a for a in minimal if len(a) == fewest}
    assert set() < set(greedy_iis(feasible, everything)) <= minimal
