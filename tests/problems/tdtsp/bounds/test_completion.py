import numpy as np
import pytest

from branchlab.problems.tdtsp.bounds.completion import complete, through
from branchlab.problems.tdtsp.graph.neighbourhoods import Neighbourhoods
from branchlab.problems.tdtsp.pricing.table_walks import best_walks
from branchlab.problems.tdtsp.pricing.tables import Tables
from tests.problems.tdtsp.grids import cheapest, ng_rule, setting, whole


@pytest.mark.parametrize("count", [0, 1, 3, 4])
def test_tables_give_the_best_ng_walk_through_each_arc(count):
    grid, prices = setting(count, False)
    memories, graph, tables = Neighbourhoods(grid.shortest, count).memories, whole(grid), Tables()
    best = cheapest(grid, prices, ng_rule(memories))
    assert best_walks(tables, graph, prices, memories, 1).least == pytest.approx(best, abs=1e-4)
    bounds = complete(tables, graph, prices, memories, windows=False)
    totals = through(tables.from_depot(graph, prices.arcs, memories), bounds, np.inf)
    assert totals.min() == pytest.approx(best, abs=1e-4)
    for position, head in enumerate(graph.outgoing.ends["vertex"][: graph.outgoing.starts[1]]):
        arrival = grid.heads[0, 0, head]
        rest = cheapest(grid, prices, ng_rule(memories), (0, head), arrival)
        assert totals[position] == pytest.approx(prices.arcs[0, head] + rest, abs=1e-4)
