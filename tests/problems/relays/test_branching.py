"""Variable branching under a pricer."""

from collections import defaultdict
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linprog

import branchlab
from branchlab.core.decision import product_score
from branchlab.decisions.branching.rules import BASELINES
from branchlab.scip.isolation import undisturbed

INSTANCE = branchlab.generate("relays", 8, rows=3, columns=3, commodities=3)
WEAK = {"connectivity": False, "heuristic": False}


def solve(policy, formulation, **settings):
    return branchlab.solve(
        INSTANCE, policy, problem="relays", formulation=formulation, settings={**WEAK, **settings}
    )


@cache
def optimum():
    return solve(None, "full").objective


def paths_within_reach(visited, links=(), covered=0):
    if links:
        yield visited[0], visited[-1], links
    for number, link in enumerate(INSTANCE.links):
        for tail, head in (link.ends, link.ends[::-1]):
            further = covered + link.length
            if tail == visited[-1] and head not in visited and further <= INSTANCE.reach:
                yield from paths_within_reach((*visited, head), (*links, number), further)


class EnumeratedLp:
    """The LP of (3.1)-(3.10) with every path, for HiGHS."""

    def __init__(self):
        vertices = range(len(INSTANCE.relay_costs))
        x = [f"link{n}_{link.ends[0]}_{link.ends[1]}" for n, link in enumerate(INSTANCE.links)]
        self.costs = {name: link.cost for name, link in zip(x, INSTANCE.links, strict=True)}
        self.costs |= {f"relay{v}": cost for v, cost in enumerate(INSTANCE.relay_costs)}
        paths = [p for v in vertices for p in paths_within_reach((v,)) if p[0] < p[1]]

        at_most, exactly = defaultdict(dict), defaultdict(dict)
        for path in paths:
            for link in path[2]:
                at_most["link", *path[:2], link] |= {path: 1, x[link]: -1}
            for k in range(len(INSTANCE.commodities)):
                at_most["open", k, *path[:2]][path] = -1
        supply = {}
        for k, (source, target) in enumerate(INSTANCE.commodities):
            supply |= {(k, source): 1, (k, target): -1}
            for i, j in permutations(vertices, 2):
                exactly[k, i][k, i, j], exactly[k, j][k, i, j] = 1, -1
                at_most["open", k, min(i, j), max(i, j)][k, i, j] = 1
                if i != source:
                    at_most["relay", k, i] |= {(k, i, j): 1, f"relay{i}": -1}

        self.columns = list(dict.fromkeys(key for row in at_most.values() for key in row))
        self.rows = {
            "A_ub": self._matrix(at_most),
            "b_ub": np.zeros(len(at_most)),
            "A_eq": self._matrix(exactly),
            "b_eq": [supply.get(key, 0) for key in exactly],
        }

    def _matrix(self, rows):
        return np.array([[row.get(key, 0) for key in self.columns] for row in rows.values()])

    def value(self, bounds):
        costs = [self.costs.get(key, 0) for key in self.columns]
        result = linprog(costs, bounds=[bounds.get(k, (0, 1)) for k in self.columns], **self.rows)
        assert result.status in (0, 2)
        return result.fun if result.status == 0 else np.inf


@pytest.mark.parametrize("formulation", ["cut", "flow"])
@pytest.mark.parametrize("baseline", BASELINES)
def test_every_baseline_branches_and_finds_the_optimum(baseline, formulation):
    result = solve(baseline, formulation)
    assert (result.status, result.objective) == ("optimal", optimum())
    assert result.policy_calls > 0


@pytest.mark.parametrize("heuristic", [False, True], ids=["no incumbent", "incumbent"])
def test_the_expert_s_gains_are_those_of_the_lp_with_all_paths(heuristic):
    lp, priced = EnumeratedLp(), []

    def compare(decision):
        model, everyone = decision.model, np.arange(len(decision))
        bounds = {
            v.name.removeprefix("t_"): (v.getLbLocal(), v.getUbLocal())
            for v in model.getVars(transformed=True)
            if v.vtype() == "BINARY"
        }
        parent = lp.value(bounds)
        assert model.getLPObjVal() == pytest.approx(parent)
        children = [[lp.value(bounds | {n: (b, b)}) for b in (0, 1)] for n in decision.names()]
        expected = np.minimum(children, model.getCutoffbound()) - parent

        gains, columns = undisturbed(lambda: (decision.gains(everyone), model.getNVars()))
        priced.append(columns - model.getNVars())
        assert gains == pytest.approx(expected, abs=1e-5)
        assert decision.expert() == pytest.approx(product_score(gains))
        return -product_score(gains)  # the worst choice, for a deeper tree

    solve(compare, "flow", heuristic=heuristic, **{"limits/nodes": 3})
    assert len(priced) > 1
    assert max(priced) > 0, "the case is too easy: no probe needed a new path"


@pytest.mark.parametrize("formulation", ["cut", "flow"])
def test_asking_the_expert_leaves_the_tree_unchanged(formulation):
    def asking(decision):
        assert np.isfinite(decision.expert()).all()
        return decision.heuristic()

    plain = solve(lambda decision: decision.heuristic(), formulation)
    asked = solve(asking, formulation)
    assert plain.policy_calls > 1
    assert (asked.nodes, asked.lp_iterations) == (plain.nodes, plain.lp_iterations)
