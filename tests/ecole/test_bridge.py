"""Against the real Ecole, where it is installed; and our policies as agents in both."""

import dataclasses
import re
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING

import branchlab
import branchlab.ecole as ours
from branchlab.decisions.branching.rules import Branch, pseudocost
from branchlab.ecole.bridge import Agent, GraphAgent, to_ecole
from branchlab.scip.graph import ROW_FEATURES, VARIABLE_FEATURES
from tests.envs.episodes import KNAPSACK_OPTIMUM, formulation, mixed, optimum, play, set_cover

FAULTY_IN_ECOLE = "rows_(pos|neg)_coefs_(mean|stddev)|rows_neg_coefs_max"


@pytest.fixture
def real():
    return pytest.importorskip("ecole", reason="the real Ecole is not installed")


@pytest.fixture(params=["ours", "real"])
def library(request):
    if request.param == "ours":
        return ours, lambda instance: instance
    return request.getfixturevalue("real"), to_ecole


def twins(real, tmp_path, model):
    """One problem in both libraries, with the same order of variables and parameters."""
    ours.scip.Model.from_pyscipopt(model).write_problem(tmp_path / "p.cip")
    changed = dict(model.getParams().items() - ours.scip.Model.prob_basic().get_params().items())
    return str(tmp_path / "p.cip"), changed


def with_cuts_and_heuristics():
    model = mixed(size=32)
    model.setSeparating(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    return model


@cache
def ecoles_khalil_works():
    """In some builds it leaves candidates without features, and can crash its process."""
    program = """
import ecole, numpy
lean = {"separating/maxroundsroot": 0, "presolving/maxrestarts": 0}
environment = ecole.environment.Branching(ecole.observation.Khalil2016(), scip_params=lean)
environment.seed(0)
instances = ecole.instance.SetCoverGenerator(300, 500)
instances.seed(0)
done = True
while done:
    seen, actions, _, done, _ = environment.reset(next(instances))
assert not numpy.isnan(seen.features[actions]).any()
"""
    return subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def compared_arrays(observation):
    first, pseudocosts = observation
    if hasattr(first, "edge_features"):
        edges = first.edge_features
        nodes = first.variable_features, first.row_features
        return *nodes, edges.indices, edges.values, edges.shape, pseudocosts
    columns = ours.observation.Khalil2016Obs.Features
    sound = [column for column in columns if not re.match(FAULTY_IN_ECOLE, column.name)]
    return first.features[:, sound], pseudocosts


@pytest.mark.parametrize("khalil", [False, True])
@pytest.mark.parametrize("pseudo", [False, True])
@pytest.mark.parametrize("build", [set_cover, mixed, with_cuts_and_heuristics])
def test_the_same_seed_gives_ecoles_episode(real, tmp_path, build, pseudo, khalil):
    if khalil and not ecoles_khalil_works():
        pytest.skip("this Ecole's Khalil2016 fails by itself")
    path, parameters = twins(real, tmp_path, build())
    episodes = []
    for ecole in (ours, real):
        module = ecole.observation
        environment = ecole.environment.Branching(
            (module.Khalil2016(pseudo) if khalil else module.NodeBipartite(), module.Pseudocosts()),
            (ecole.reward.NNodes() + 1000 * ecole.reward.LpIterations()).cumsum(),
            scip_params={**parameters, "limits/totalnodes": 30},
            pseudo_candidates=pseudo,
        )
        environment.seed(7)
        episodes.append(play(environment, path, lambda seen, _: np.nanargmax(seen[1])))
    assert len(episodes[0]) == len(episodes[1]) > 3
    for mine, theirs in zip(*episodes, strict=True):
        np.testing.assert_equal(mine[1:], theirs[1:])
        if not mine[3]:
            arrays = compared_arrays(mine[0]), compared_arrays(theirs[0])
            for left, right in zip(*arrays, strict=True):
                np.testing.assert_allclose(left, right, rtol=1e-7, atol=1e-7, strict=True)


@pytest.mark.parametrize("pseudo", [False, True])
@pytest.mark.parametrize("build", [set_cover, mixed])
def test_strong_branching_scores_equal_ecoles(real, tmp_path, build, pseudo):
    path, parameters = twins(real, tmp_path, build())
    scores = []
    for ecole in (ours, real):
        function = ecole.observation.StrongBranchingScores(pseudo)
        environment = ecole.environment.Branching(function, scip_params=parameters)
        environment.seed(1)
        scores.append(environment.reset(path)[0])
    np.testing.assert_allclose(*scores, rtol=1e-5, strict=True)


def test_observations_before_the_solve_equal_ecoles(real, tmp_path):
    path, _ = twins(real, tmp_path, mixed())
    (graph, hutter), (their_graph, their_hutter) = (
        ecole.environment.Configuring(
            (ecole.observation.MilpBipartite(), ecole.observation.Hutter2011())
        ).reset(path)[0]
        for ecole in (ours, real)
    )
    for field in ("variable_features", "constraint_features"):
        np.testing.assert_allclose(getattr(graph, field), getattr(their_graph, field), strict=True)
    for field, array in dataclasses.asdict(graph.edge_features).items():
        np.testing.assert_array_equal(array, getattr(their_graph.edge_features, field), strict=True)
    differ = r"node_degree_\d+q|lp_slack|objective_coef|constraint_(var_)?coef|discrete_vars"
    sound = [column for column in hutter.Features if not re.match(differ, column.name)]
    np.testing.assert_allclose(hutter.features[sound], their_hutter.features[sound])


def test_primal_search_gives_ecoles_episode(real, tmp_path):
    path, parameters = twins(real, tmp_path, set_cover())
    episodes = []
    for ecole in (ours, real):
        environment = ecole.environment.PrimalSearch(
            None, scip_params=parameters, trials_per_node=2
        )
        environment.seed(0)
        transitions = play(environment, path, lambda _, actions: (actions, np.ones(len(actions))))
        episodes.append((transitions, environment.model.as_pyscipopt().getNSolsFound()))
    np.testing.assert_equal(*episodes)


def test_every_name_of_ecoles_is_ours_too(real):
    def public(thing):
        return {name for name in dir(thing) if not name.startswith("_")}

    missing = set()
    for module in ("environment", "dynamics", "observation", "reward", "data", "instance", "scip"):
        theirs, mine = getattr(real, module), getattr(ours, module)
        for name in public(theirs) - {"ecole", "numbers"}:
            ours_has = public(getattr(mine, name)) | set(
                getattr(getattr(mine, name), "__dataclass_fields__", ())
            )
            missing |= {f"{name}.{member}" for member in public(getattr(theirs, name)) - ours_has}
    set_by_the_constructor = {
        f"FileGenerator.{n}" for n in ("directory", "recursive", "sampling_mode")
    }
    only_in_a_fork = {"CapacitatedFacilityLocationGenerator.fixed_facilities"}
    assert missing - only_in_a_fork - {"Stage.name", "Stage.value"} == set_by_the_constructor


def test_compact_formulations_load_into_ecole_and_others_are_refused(real):
    environment = real.environment.Branching()
    assert len(play(environment, to_ecole(formulation("compact")))) > 2
    assert environment.model.primal_bound == pytest.approx(KNAPSACK_OPTIMUM)
    for name in ("lazy", "loop"):
        with pytest.raises(ours.scip.ScipError, match="no file can hold"):
            to_ecole(formulation(name))


def actions_of(library, agent, reads_model=True):
    ecole, convert = library
    environment, taken = ecole.environment.Branching(), []
    environment.seed(3)

    def choose(observation, actions):
        taken.append(agent(environment.model) if reads_model else agent(observation, actions))
        return taken[-1]

    play(environment, convert(mixed()), choose)
    assert environment.model.primal_bound == pytest.approx(optimum(mixed()))
    return taken


def test_a_baseline_acts_in_either_library(library):
    ecole, convert = library
    environment, agent = (
        ecole.environment.Branching(ecole.observation.Pseudocosts()),
        Agent("pseudocost"),
    )

    def choose(scores, _):
        action = agent(environment.model)
        assert scores[action] == pytest.approx(np.nanmax(scores))
        return action

    for _ in range(2):
        assert len(play(environment, convert(mixed()), choose)) > 3
    with pytest.raises(ours.MarkovError):
        agent(environment.model)


def test_a_graph_network_acts_on_either_librarys_observations(library):
    import torch

    from branchlab.models.graph import GraphNetwork
    from branchlab.models.inputs import Inputs
    from branchlab.models.learned import Learned
    from branchlab.models.module import from_module
    from branchlab.models.networks import GraphEncoder
    from branchlab.scip.variable_features import NAMES

    torch.manual_seed(0)
    encoder = GraphEncoder(len(VARIABLE_FEATURES), len(ROW_FEATURES), 16)
    inputs = Inputs(np.ones(len(NAMES), np.float32), False)
    network = GraphNetwork(encoder, from_module(torch.nn.Linear(16, 1)))
    learned = Learned("variables", NAMES, inputs, network)
    policy = branchlab.Policy((Branch(learned),))
    assert actions_of(library, GraphAgent(policy), False) == actions_of(library, Agent(policy))


def test_agents_refuse_policies_that_they_cannot_run():
    with pytest.raises(branchlab.InputError, match="no branching rule"):
        Agent("default")
    with pytest.raises(branchlab.InputError, match="more than the graph"):
        GraphAgent(pseudocost)
