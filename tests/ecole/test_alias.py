"""Programs that say `import ecole` themselves, and those written for Ecole 0.7."""

import pickle
import sys

import numpy as np
import pytest

import branchlab
import branchlab.ecole as ecole
from branchlab.envs.legacy import UnscaledNodeBipartite
from tests.envs.episodes import formulation, mixed, optimum, play, set_cover
from tests.processes import finished

LIBRARY = """
import multiprocessing, sys
import ecole.core.scip, branchlab.ecole
from ecole.core.observation import NodeBipartite
from ecole.scip.callback import Result

def version():
    return ecole.__version__

def main():
    assert ecole.core.scip.Model is ecole.scip.Model is branchlab.ecole.scip.Model
    assert NodeBipartite is ecole.observation.NodeBipartite
    assert type(ecole.environment.Branching().observation_function) is NodeBipartite
    assert str(ecole.core.get_build_version()) == ecole.version.__version__ == version()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        theirs = pool.apply(version)
    print(theirs, branchlab.ecole.__version__, NodeBipartite.__name__, sys.argv[1:])

if __name__ == "__main__":
    main()
"""


def test_the_command_runs_a_program_and_its_processes_unchanged(tmp_path):
    (script := tmp_path / "program.py").write_text(LIBRARY)
    command = sys.executable, "-m", "branchlab.ecole", "--version", "0.7.3"
    result = finished(*command, script, "--version", "x")
    assert result.stdout == "0.7.3 0.8.1 UnscaledNodeBipartite ['--version', 'x']\n", result.stderr


def test_install_serves_a_library_and_refuses_to_change_the_release(tmp_path):
    (tmp_path / "library.py").write_text(LIBRARY)
    program = (
        f"import sys, branchlab.ecole as ours; sys.path.append({str(tmp_path)!r})\n"
        "ours.install(); ours.install(); import library, ecole; assert ecole is ours\n"
        "library.main(); ours.install('0.7.3')"
    )
    result = finished(sys.executable, "-c", program)
    assert result.stdout == "0.8.1 0.8.1 NodeBipartite []\n", result.stderr
    assert "another `ecole` has been imported" in result.stderr


def test_an_unknown_release_is_refused():
    with pytest.raises(branchlab.InputError, match=r"choose from 0\.7\.0"):
        ecole.install("0.6.0")


def test_the_random_generator_answers_to_its_old_names():
    environment = ecole.environment.Branching("default", {"done": "default"})
    environment.random_engine = ecole.RandomEngine(3)
    assert environment.rng == ecole.RandomGenerator(3)
    model, drawn = ecole.scip.Model.prob_basic(), ecole.RandomEngine(3)
    environment.dynamics.set_dynamics_random_state(model, random_engine=drawn)
    assert drawn != environment.random_engine
    generator = ecole.instance.IndependentSetGenerator
    assert generator(random_engine=drawn).rng == drawn
    generator.generate_instance(n_nodes=10, random_engine=environment.rng)
    assert environment.rng != ecole.RandomEngine(3)
    with pytest.raises(ecole.Exception):
        environment.step(0)
    with pytest.raises(ecole.scip.Exception):
        model.get_param("none")


def test_column_features_are_an_alias_both_ways_and_in_old_pickles():
    seen = ecole.environment.Branching().reset(mixed())[0]
    seen.column_features = np.pad(seen.column_features, [(0, 0), (0, 1)])
    assert seen.variable_features.shape[1] == len(seen.ColumnFeatures) + 1
    vars(seen)["column_features"] = features = vars(seen).pop("variable_features")
    np.testing.assert_equal(pickle.loads(pickle.dumps(seen)).variable_features, features)


def test_the_edges_of_0_7_are_the_coefficients_of_the_rows():
    environment = ecole.environment.Branching(UnscaledNodeBipartite(cache=True))
    environment.seed(0)
    edges = environment.step(environment.reset(mixed())[1][0])[0].edge_features
    rows = {row.name: row for row in environment.model.as_pyscipopt().getLPRowsData()}
    for line, name in enumerate(environment.model.row_names()):
        values = edges.values[edges.indices[0] == line]
        assert sorted(abs(values)) == pytest.approx(sorted(map(abs, rows[name].getVals())))


def test_no_node_is_open_in_the_last_state():
    environment = ecole.environment.Branching(None)
    play(environment, mixed())
    assert environment.model.as_pyscipopt().getOpenNodes() == ([], [], [])


@pytest.mark.parametrize("make", [mixed, set_cover])
def test_branching_on_sums_finds_the_optimum(make):
    environment, sizes = ecole.environment.BranchingSum(), []
    environment.seed(0)

    def choose(seen, actions):
        total = seen.variable_features[actions[:2], seen.VariableFeatures.solution_value].sum()
        action = actions[:2] if abs(total - round(total)) > 0.01 else actions[:1]
        sizes.append(len(action))
        return action

    play(environment, make(), choose)
    assert max(sizes) > 1
    assert environment.model.primal_bound == pytest.approx(optimum(make()))


def test_a_sum_that_cannot_be_branched_on_is_refused_and_the_episode_goes_on():
    environment = ecole.environment.BranchingSum(None)
    actions = environment.reset(mixed())[1]
    for action, cause in [([], "sum to 0"), (actions[[0, 0]], "distinct"), ([99], "between")]:
        with pytest.raises(ecole.InvalidAction, match=cause):
            environment.step(action)
    environment.step(ecole.Default)
    with pytest.raises(branchlab.InputError, match="own candidates"):
        environment.reset(formulation("own"))
