import copy
import itertools
import pickle

import numpy as np
import pytest

import branchlab
import branchlab.ecole as ecole
from branchlab.ecole import instance
from tests.envs.episodes import KNAPSACK_OPTIMUM, Knapsack, play

SMALL = [
    (instance.SetCoverGenerator, {"n_rows": np.int64(20), "n_cols": 30, "density": 0.2}, 30),
    (instance.CombinatorialAuctionGenerator, {"n_items": 10, "n_bids": 25, "integers": True}, 25),
    (instance.IndependentSetGenerator, {"n_nodes": 15, "graph_type": "erdos_renyi"}, 15),
    (
        instance.CapacitatedFacilityLocationGenerator,
        {"n_customers": 4, "n_facilities": 3, "demand_interval": [2, 9]},
        15,
    ),
]


def content(model):
    seen = ecole.observation.MilpBipartite().extract(model, False)
    return seen.variable_features.tolist(), seen.edge_features.indices.tolist()


@pytest.mark.parametrize(("kind", "arguments", "variables"), SMALL)
def test_a_generator_takes_ecoles_arguments_and_follows_its_seed(kind, arguments, variables):
    rng = ecole.RandomGenerator(4)
    generator = kind(**arguments, rng=rng)
    first, second = map(content, itertools.islice(generator, 2))
    assert len(first[0]) == variables
    assert first != second
    assert all(getattr(generator, name) == value for name, value in arguments.items())
    assert [content(kind.generate_instance(**arguments, rng=rng)) for _ in "12"] == [first, second]
    generator.seed(4)
    assert content(next(pickle.loads(pickle.dumps(generator)))) == first


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: next(instance.SetCoverGenerator(density=2)), "density"),
        (lambda: instance.IndependentSetGenerator(graph_type="erdos"), "graph type"),
        (lambda: instance.FamilyGenerator("setcover", row=3), "did you mean 'rows'"),
        (lambda: instance.FamilyGenerator("setcover", "path"), "formulation"),
        (lambda: instance.FileGenerator("no/such/folder"), "no such folder"),
        (lambda: ecole.RandomGenerator(-1), "seed"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        make()


def test_any_family_is_a_generator():
    environment = ecole.environment.Branching()
    assert len(play(environment, next(instance.FamilyGenerator(Knapsack(), "loop")))) > 2
    assert environment.model.outcome.objective == pytest.approx(KNAPSACK_OPTIMUM)


def test_files_are_sampled_in_each_mode(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / ".hidden").write_text("not an instance")
    for size, name in enumerate(["a.lp", "b.lp", "inner/c.lp"], start=5):
        (tmp_path / name).write_bytes(branchlab.generate("indset", nodes=size).content)

    def sizes(**options):
        generator = instance.FileGenerator(tmp_path, rng=ecole.RandomGenerator(0), **options)
        return [len(model.variable_names()) for model in itertools.islice(generator, 6)]

    assert sorted(sizes(sampling_mode="remove")) == [5, 6, 7]
    assert sorted(sizes(sampling_mode="remove", recursive=False, problem="milp")) == [5, 6]
    repeated = sizes()
    assert sorted(repeated[:3]) == sorted(repeated[3:]) == [5, 6, 7]
    assert sorted(sizes(sampling_mode=instance.FileGenerator.SamplingMode.replace)[:3]) != [5, 6, 7]


def test_the_random_generator_is_the_one_of_the_cpp_standard():
    rng = ecole.RandomGenerator()
    rng.discard(9999)
    twins = [copy.copy(rng), copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))]
    assert twins == [rng] * 3
    assert rng() == 4123659995
    assert rng not in twins
    assert ecole.spawn_random_generator() != ecole.spawn_random_generator()
