import itertools
import math
import time

import numpy as np
import pytest

import branchlab.ecole as ecole
from branchlab.ecole import reward
from branchlab.envs import rewards
from branchlab.scip.isolation import undisturbed
from tests.envs.episodes import KNAPSACK_OPTIMUM, UNPERMUTED, formulation, mixed, play, set_cover


@pytest.mark.parametrize(
    "formula",
    [
        lambda r: -r + 1 - (2 - r) * r / 3,
        lambda r: 2**r % 5 + r**2 // 2 + 7 / r - 9 // r + 9 % r,
        lambda r: abs(-r) + round(r, 1) + math.floor(r) - math.ceil(r) * math.trunc(+r),
        lambda r: np.float32(2) * r,
    ],
)
def test_rewards_combine_like_numbers(formula):
    assert formula(reward.Constant(2.75)).extract(None) == pytest.approx(formula(2.75))


@pytest.mark.parametrize("name", ["exp", "log", "log2", "sqrt", "asin", "tanh", "isfinite"])
def test_rewards_have_the_functions_of_math(name):
    assert getattr(reward.Constant(0.5), name)().extract(None) == getattr(math, name)(0.5)


def test_sums_and_applied_functions_start_afresh_in_each_episode():
    total = reward.NNodes().apply(lambda nodes: 2 * nodes).cumsum()
    assert repr(1 - total) == "(1.0 - NNodes().apply(...).cumsum())"
    environment = ecole.environment.Branching(None, total)
    for _ in range(2):
        last = play(environment, set_cover())[-1][2]
        assert last == 2 * environment.model.as_pyscipopt().getNTotalNodes() > 2


@pytest.fixture
def seconds(monkeypatch):
    """A clock that moves only when the test moves it."""
    time = [0.0]
    monkeypatch.setattr(rewards, "now", lambda wall: time[0])
    return time


@pytest.mark.parametrize(
    ("instance", "sense", "worst", "best"),
    [(set_cover, 1, 50, 0), (mixed, -1, -10, 900), (lambda: formulation("loop"), -1, 0, 900)],
)
def test_integrals_are_the_areas_under_the_bounds(seconds, instance, sense, worst, best):
    offset = KNAPSACK_OPTIMUM
    functions = [
        reward.PrimalIntegral(bound_function=lambda model: (offset, worst)),
        reward.DualIntegral(bound_function=lambda model: (offset, best)),
        reward.PrimalDualIntegral(bound_function=lambda model: (worst, best)),
        reward.SolvingTime(),
    ]
    environment = ecole.environment.Branching(None, functions, scip_params=UNPERMUTED)
    _, actions, found, done, _ = environment.reset(instance)
    assert found == [0, 0, 0, 0]
    gaps = set()
    while not done:
        primal = min(sense * environment.model.primal_bound, sense * worst)
        dual = max(sense * environment.model.dual_bound, sense * best)
        seconds[0] += 2
        _, actions, found, done, _ = environment.step(actions[0])
        heights = [primal - sense * offset, sense * offset - dual, primal - dual, 1]
        assert found == pytest.approx(2 * np.array(heights))
        gaps.add(primal - dual)
    assert len(gaps) > 1


def test_integrals_follow_the_bounds_between_two_states(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(rewards, "now", lambda wall: next(ticks))
    function = reward.PrimalIntegral(bound_function=lambda model: (0, 50))
    environment = ecole.environment.Configuring(reward_function=function)
    area = sum(transition[2] for transition in play(environment, set_cover(), lambda *_: {}))
    elapsed = next(ticks) - 1
    assert environment.model.primal_bound * elapsed < area < 50 * elapsed


def test_functions_nest():
    class Counter:
        def before_reset(self, model):
            self.calls = 0

        def extract(self, model, done):
            self.calls += 1
            return self.calls

    nest = {"a": (Counter(), None, [3, ecole.Default]), 2: ecole.data.TimedFunction(Counter())}
    environment = ecole.environment.Branching(None, information_function=nest)
    for _ in range(2):
        transitions = play(environment, set_cover())
        assert transitions[-1][4]["a"] == [len(transitions), None, [3, {}]]
        assert transitions[-1][4][2] >= 0


@pytest.mark.parametrize(
    ("function", "cause"), [(reward.NNodes, r"pass NNodes\(\)"), (len, "needs the methods")]
)
def test_what_is_not_a_function_is_refused(function, cause):
    with pytest.raises(ValueError, match=cause):
        ecole.environment.Branching(reward_function=function)


@pytest.mark.parametrize("instance", [mixed, lambda: formulation("loop")])
def test_fair_nodes_add_what_strong_branching_spared_to_those_of_an_agent(instance):
    def totals(choose):
        counts = reward.NNodes().cumsum(), reward.FairNodes().cumsum()
        environment = ecole.environment.Branching(None, counts, scip_params=UNPERMUTED | strong)
        return play(environment, instance, choose)[-1][2]

    strong = {"branching/fullstrong/priority": 10**5}
    nodes, fair = totals(lambda _, actions: actions[0])
    assert fair == nodes > 1
    nodes, fair = totals(lambda *_: ecole.Default)
    assert fair > nodes and (fair - nodes) % 2 == 0


def test_fair_nodes_are_those_of_scips_statistics(tmp_path):
    environment = ecole.environment.Configuring(None, reward.FairNodes())
    fair = play(environment, mixed(), lambda *_: {})[-1][2]
    model = environment.model.as_pyscipopt()
    model.writeStatistics(str(tmp_path / "statistics"))
    lines = (tmp_path / "statistics").read_text().splitlines()
    heading, row = (
        next(line for line in lines if line.strip().startswith(start)).partition(":")[2].split()
        for start in ("Branching Rules", "relpscost")
    )
    spared = sum(int(row[heading.index(column)]) for column in ("Cutoffs", "DomReds"))
    assert spared and fair == model.getNTotalNodes() + 2 * spared


def test_the_cpu_clock_counts_forked_experts():
    class Expert:
        def before_reset(self, model):
            pass

        def extract(self, model, done):
            def work():
                while time.process_time() < 0.1:  # a fork's own clock starts at 0
                    pass

            undisturbed(work)

    timed, clock = ecole.data.TimedFunction(Expert()), reward.SolvingTime()
    clock.before_reset(None)
    assert 0.1 <= timed.extract(None, False) <= clock.extract(None)
