import gc
import os
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyscipopt
import pytest
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING

import branchlab
import branchlab.ecole as ecole
from branchlab.decisions.settings.separators import SeparatorSetting
from branchlab.scip.rows import add_cuts
from tests.envs.episodes import (
    KNAPSACK_OPTIMUM,
    UNPERMUTED,
    Knapsack,
    formulation,
    knapsack,
    lazy_knapsack,
    mixed,
    optimum,
    play,
    priced_triangles,
    set_cover,
)

Branching, NNodes = ecole.environment.Branching, ecole.reward.NNodes


def offered(transitions):
    return [actions.tolist() for _, actions, *_ in transitions[:-1]]


def seeded_episode(seed):
    environment = Branching(None)
    environment.seed(seed)
    return offered(play(environment, mixed()))


@pytest.mark.parametrize(("build", "pseudo"), [(set_cover, False), (mixed, False), (mixed, True)])
def test_an_episode_ends_at_the_optimum(build, pseudo):
    environment = Branching(pseudo_candidates=pseudo, scip_params=UNPERMUTED)
    column = ecole.observation.NodeBipartiteObs.VariableFeatures.solution_frac
    transitions = play(
        environment, build(), lambda o, a: a[o.variable_features[a, column].argmax()]
    )
    graph, actions, *_ = transitions[0]
    assert (graph.variable_features[actions, column] < 1e-6).any() == pseudo
    assert actions.dtype == np.uint64
    assert transitions[-1] == (None, None, 1.0, True, {})
    assert environment.model.is_solved
    assert environment.model.primal_bound == pytest.approx(optimum(build()))


@pytest.mark.parametrize("name", ["compact", "lazy", "own", "loop"])
def test_stepping_builds_the_same_trees_as_a_policy_inside_the_solve(name):
    family = Knapsack()
    family.check = lambda instance, solution: KNAPSACK_OPTIMUM
    direct = branchlab.solve(0, lambda d: d.indices, problem=family, formulation=name)
    environment = Branching(None, [NNodes(), ecole.reward.LpIterations()], scip_params=UNPERMUTED)
    instance = formulation(name)
    for _ in range(2):
        transitions = play(environment, instance, lambda _, actions: actions.max())
        assert len(transitions) - 1 == direct.policy_calls > 0
        work = np.sum([transition[2] for transition in transitions], axis=0)
        assert work.tolist() == [direct.nodes, direct.lp_iterations]
        assert environment.model.outcome.solution == direct.solution
        assert environment.model.primal_bound == pytest.approx(KNAPSACK_OPTIMUM)
        assert environment.model.as_pyscipopt().getStatus() == "optimal"


def test_default_actions_build_scips_own_tree():
    environment, plain = Branching(None, scip_params=UNPERMUTED), mixed(size=24)
    assert len(play(environment, plain, lambda *_: ecole.Default)) > 2
    plain.optimize()
    assert environment.model.run.work() == (plain.getNTotalNodes(), plain.getNLPIterations())


@pytest.mark.parametrize("name", ["own", "treeless"])
def test_default_actions_solve_other_formulations(name):
    environment = Branching()
    play(environment, formulation(name), lambda *_: ecole.Default)
    assert environment.model.is_solved
    assert environment.model.dual_bound == pytest.approx(KNAPSACK_OPTIMUM)


@pytest.mark.parametrize(
    ("build", "value"), [(lambda: lazy_knapsack().model, KNAPSACK_OPTIMUM), (priced_triangles, 6)]
)
@pytest.mark.parametrize("wrap", [lambda model: model, ecole.scip.Model.from_pyscipopt])
def test_python_plugins_survive_a_reset_or_it_raises(build, value, wrap):
    environment, model = Branching(), build()
    instance = wrap(model)
    assert len(play(environment, instance)) > 1
    with pytest.raises(ecole.scip.ScipError, match=r"would lack its \w+.* '(second|edges)'"):
        environment.reset(instance)
    play(environment, build)
    assert environment.model.primal_bound == pytest.approx(value)
    assert model.getObjVal() == pytest.approx(value)


def test_parameters_reach_every_tree_of_a_loop():
    class Dynamics(ecole.dynamics.BranchingDynamics):
        def reset_dynamics(self, model):
            model.as_pyscipopt().setParam("lp/rowagelimit", 7)
            return super().reset_dynamics(model)

    class Environment(Branching):
        __Dynamics__ = Dynamics

    class Seen(ecole.information.Nothing):
        def extract(self, model, done):
            limits = model.get_param("lp/rowagelimit"), model.get_param("lp/colagelimit")
            return model.as_pyscipopt().getNConss(False), *limits

    environment = Environment(information_function=Seen(), scip_params={"lp/colagelimit": 8})
    seen = {transition[4] for transition in play(environment, formulation("loop"))}
    assert seen == {(1, 7, 8), (2, 7, 8)}


@pytest.mark.parametrize("instance", [set_cover, lambda: formulation("loop")])
def test_a_time_limit_ends_the_episode(instance):
    environment = Branching(scip_params={"limits/time": 0})
    assert environment.reset(instance)[3]
    assert (environment.model.outcome.status, environment.model.is_solved) == ("time_limit", False)


def test_seeds_fix_episodes():
    assert seeded_episode(1) == seeded_episode(1) != seeded_episode(2)
    episodes = []
    for _ in range(2):
        ecole.seed(5)
        episodes.append(offered(play(Branching(None), mixed())))
    assert episodes[0] == episodes[1]


def test_stepping_outside_an_episode_is_a_markov_error():
    environment = Branching(None)
    for prepare in (lambda: None, lambda: play(environment, mixed()), environment.close):
        prepare()
        with pytest.raises(ecole.MarkovError):
            environment.step(0)


@pytest.mark.parametrize("action", [10**9, -1, 1.0, "x1", None, [1, 2], "not a candidate"])
def test_an_invalid_action_is_refused_and_the_episode_goes_on(action):
    environment = Branching(None, scip_params=UNPERMUTED)
    actions = environment.reset(mixed())[1]
    if action == "not a candidate":
        action = min(set(range(15)) - set(actions.tolist()))
    with pytest.raises(ecole.InvalidAction, match="is not in the action set"):
        environment.step(action)
    assert environment.step(actions[0])[1].tolist() == offered(play(environment, mixed()))[1]


@pytest.mark.parametrize("name", ["compact", "lazy", "own", "loop"])
def test_an_episode_can_be_abandoned_at_any_step(name):
    environment = Branching(scip_params=UNPERMUTED)
    whole = offered(play(environment, formulation(name)))
    for steps in (0, 1, len(whole) // 2, len(whole) - 1):
        actions = environment.reset(formulation(name))[1]
        for _ in range(steps):
            actions = environment.step(actions[0])[1]
        assert actions.tolist() == whole[steps]
    kept = environment.model.as_pyscipopt()
    del environment
    assert kept.getStatus() in ("userinterrupt", "optimal")


def live_models():
    gc.collect()
    return sum(type(thing) is pyscipopt.Model for thing in gc.get_objects())


def test_models_that_were_handed_out_do_not_pile_up():
    environment = Branching(None, ecole.reward.PrimalDualIntegral())
    instance, models = mixed(), []
    before = live_models()
    gc.disable()
    try:
        for _ in range(20):
            environment.reset(instance)
            models.append(weakref.ref(environment.model.as_pyscipopt()))
        assert sum(model() is not None for model in models) <= 12
    finally:
        gc.enable()
    assert live_models() <= before + 2


def test_open_environments_do_not_disturb_each_other():
    environments, seen = [Branching(None) for _ in range(3)], [[], [], []]
    for seed, environment in enumerate(environments):
        environment.seed(seed)
    states = [environment.reset(mixed()) for environment in environments]
    while not all(state[3] for state in states):
        for k, (_, actions, _, done, _) in enumerate(states):
            if not done:
                seen[k].append(actions.tolist())
                states[k] = environments[k].step(actions[0])
    assert seen == [seeded_episode(seed) for seed in range(3)]


def test_episodes_run_in_threads():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(seeded_episode, range(4))) == list(map(seeded_episode, range(4)))


def in_a_new_thread(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def test_an_episode_from_a_worker_thread_moves_between_threads():
    environment, expected = Branching(None), seeded_episode(1)
    environment.seed(1)
    actions = in_a_new_thread(environment.reset, mixed())[1]
    actions = in_a_new_thread(environment.step, actions[0])[1]
    assert environment.step(actions[0])[1].tolist() == expected[2]
    environment.close()
    for thread in threading.enumerate():
        if "_run" in thread.name:
            thread.join(30)
            assert not thread.is_alive()


def test_an_episode_from_the_main_thread_says_that_it_must_stay_there():
    environment = Branching(None)
    actions = environment.reset(set_cover())[1]
    with pytest.raises(branchlab.BranchlabError, match="must stay there"):
        in_a_new_thread(environment.step, actions[0])
    kept = environment.model.as_pyscipopt()
    in_a_new_thread(environment.close)
    gc.collect()
    Branching(None).reset(set_cover())
    assert kept.getStatus() == "userinterrupt"


def test_an_exception_in_a_plugin_reaches_the_caller_as_itself():
    def fail(values):
        raise ZeroDivisionError("mine")

    tree, x = knapsack(pyscipopt.Model(), [0, 1])
    add_cuts(tree.model, "failing", x, fail)
    with pytest.raises(ZeroDivisionError, match="mine"):
        play(Branching(None), tree.model)


def test_ctrl_c_raises_in_the_solver_and_in_the_agent():
    class Interrupting(pyscipopt.Eventhdlr):
        def eventinit(self):
            self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

        def eventexec(self, event):
            if self.model.getNNodes() == 3:
                os.kill(os.getpid(), signal.SIGINT)

    model, environment = set_cover(), Branching(None)
    model.includeEventhdlr(Interrupting(), "interrupting", "")
    with pytest.raises(KeyboardInterrupt):
        play(environment, model)
    actions = environment.reset(set_cover())[1]
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    while actions is not None:
        actions = environment.step(actions[0])[1]
    assert environment.model.is_solved
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_program_may_end_in_the_middle_of_episodes():
    program = """
import threading
import branchlab.ecole as ecole
from tests.envs.episodes import formulation, priced_triangles, set_cover
environments = [ecole.environment.Branching(None) for _ in range(4)]
instances = [set_cover(), priced_triangles(), formulation("loop")]
for environment, instance in zip(environments, instances):
    assert not environment.reset(instance)[3]
threading.Thread(target=environments[3].reset, args=(set_cover(),)).start()
"""
    root = Path(__file__).parents[2]
    ended = subprocess.run(
        [sys.executable, "-c", program], cwd=root, capture_output=True, text=True
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")


@pytest.mark.parametrize("instance", [set_cover, lambda: formulation("loop")])
def test_configuring_solves_with_the_parameters_of_the_action(instance):
    environment = ecole.environment.Configuring(reward_function=NNodes())
    assert environment.reset(instance) == (None, None, 0.0, False, {})
    with pytest.raises(ecole.InvalidAction):
        environment.step(3)
    action = {"limits/nodes": 1, "branching/mostinf/priority": 10**6}
    assert environment.step(action) == (None, None, 1.0, True, {})
    assert environment.model.outcome.status == "node_limit"


def test_primal_search_completes_a_partial_solution():
    solved = mixed()
    best = optimum(solved)
    values = {v.name: round(solved.getVal(v)) for v in solved.getVars()}
    model = mixed()
    model.setParam("branching/mostinf/priority", 10**6)
    environment = ecole.environment.PrimalSearch(trials_per_node=4, scip_params=UNPERMUTED)
    actions = environment.reset(model)[1]
    for invalid in (([10**6], [0]), ([0], [0, 1]), ([0], [np.nan]), ([0.5], [1]), 3):
        with pytest.raises(ecole.InvalidAction):
            environment.step(invalid)
    for useless in (([], []), (actions, np.full(len(actions), 99)), (actions[:1], [0.5])):
        environment.step(useless)
        assert environment.model.primal_bound == -1e20
    names = environment.model.variable_names()
    environment.step((actions, [values[names[action]] for action in actions]))
    assert environment.model.primal_bound == pytest.approx(best)
    assert environment.model.as_pyscipopt().getNNodes() > 1
    assert ecole.environment.PrimalSearch(trials_per_node=0).reset(model)[3]


def with_cuts():
    model = mixed()
    model.setSeparating(SCIP_PARAMSETTING.DEFAULT)
    return model


@pytest.mark.parametrize(
    ("choose", "cuts"),
    [(lambda *_: [], False), (lambda _, a: a[::-1], True), (lambda *_: ecole.Default, True)],
)
def test_the_chosen_cuts_enter_the_lp(choose, cuts):
    environment = ecole.environment.CutSelecting(scip_params=UNPERMUTED)
    features, actions, *_ = environment.reset(with_cuts())
    assert len(features) == len(actions) == len(environment.model.decision.names())
    for invalid in ([0, 0], [len(actions)], 0):
        with pytest.raises(ecole.InvalidAction):
            environment.step(invalid)
    play(environment, with_cuts(), choose)
    assert (environment.model.as_pyscipopt().getNCutsApplied() > 0) == cuts
    assert environment.model.primal_bound == pytest.approx(optimum(mixed()))


def test_separators_are_configured_once_for_each_tree():
    menu = [SeparatorSetting(root_rounds=0, tree_rounds=0), SeparatorSetting(root_rounds=3)]
    environment = ecole.environment.SeparatorConfiguring(menu=menu, scip_params=UNPERMUTED)
    for action, cuts in ((0, False), (1, True), (menu[0], False), (ecole.Default, True)):
        features, actions, *_ = environment.reset(with_cuts())
        assert (len(features), actions.tolist()) == (2, [0, 1])
        assert environment.step(action)[3]
        assert (environment.model.as_pyscipopt().getNCutsApplied() > 0) == cuts
    assert len(play(environment, formulation("loop"))) == 3
    assert environment.model.primal_bound == pytest.approx(KNAPSACK_OPTIMUM)
