import numpy as np
import pytest

import branchlab
from branchlab.decisions.beam.kind import KeepLabels

NARROW = {"labels": 6, "first_tour": "none"}


class KeepNothing(KeepLabels):
    def act(self, decision, scores):
        return []


def solve(instance, rule=None):
    policy = branchlab.Policy((rule,) if rule else ())
    return branchlab.solve(instance, policy, problem="tdtsp", settings=NARROW)


@pytest.fixture(scope="module", params=range(3))
def instance(request):
    return branchlab.generate("tdtsp", request.param, n=13)


@pytest.mark.parametrize("rule", [KeepLabels, KeepNothing])
def test_the_worst_choices_leave_a_solve_exact(instance, rule):
    optimum = branchlab.solve(instance, problem="tdtsp", formulation="held-karp").objective
    result = solve(instance, rule(lambda decision: -decision.heuristic()))
    assert result.policy_calls and (result.status, result.objective) == ("optimal", optimum)


def test_the_heuristic_is_the_solvers_own_order(instance):
    own, followed = solve(instance), solve(instance, KeepLabels(lambda d: d.heuristic()))
    assert [point[1] for point in own.trace][:2] == [point[1] for point in followed.trace][:2]
    assert own.objective == followed.objective


def test_hindsight_marks_the_beginning_of_the_best_tour(instance):
    seen = []

    def noting(decision):
        progress = decision.features()[0, -2]
        seen.append((decision.names(), round(progress * instance.size), decision.hindsight()))
        return decision.heuristic()

    solution, marked = solve(instance, KeepLabels(noting)).solution, 0
    for names, visited, labels in seen:
        if not np.isnan(given := labels()).all():
            (position,) = np.flatnonzero(given)
            assert int(names[position].split()[0]) == solution["tour"][visited - 1]
            marked += 1
    assert marked
