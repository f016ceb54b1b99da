"""Gymnasium and PyTorch Geometric."""

import numpy as np
import pytest

import branchlab
import branchlab.ecole as ecole
from tests.envs.episodes import mixed, optimum, set_cover


class Instances:
    def __init__(self, first=0):
        self.seed(first)

    def seed(self, seed):
        self.next = seed % 3

    def __iter__(self):
        return self

    def __next__(self):
        self.next += 1
        return mixed(self.next - 1)


@pytest.fixture
def gym():
    pytest.importorskip("gymnasium")
    from branchlab.envs.gym import GymEnvironment

    return GymEnvironment


@pytest.mark.parametrize("kind", [None, ecole.environment.SeparatorConfiguring])
def test_gymnasiums_checker_passes(gym, kind):
    from gymnasium.utils.env_checker import check_env

    check_env(gym(Instances(), kind and kind(), max_candidates=16), skip_render_check=True)


@pytest.mark.parametrize("room", [1, 8])
def test_masked_sampling_solves_the_instance(gym, room):
    environment = gym(Instances(), max_candidates=room)
    (observation, _), total, terminated = environment.reset(), -1, False
    while not terminated:
        mask = observation["action_mask"]
        assert mask.tolist() == environment.action_masks().tolist()
        assert mask.sum() == min(room, len(environment.environment.model.decision))
        assert observation["features"].any(axis=1).tolist() == mask.tolist()
        step = environment.step(environment.action_space.sample(mask))
        observation, reward, terminated, truncated, info = step
        assert (truncated, info) == (False, {"masked_action": False})
        total += reward
    model = environment.environment.model
    assert (total, model.primal_bound) == pytest.approx((-model.run.work()[0], optimum(mixed())))


def test_a_masked_action_is_flagged_and_a_limit_truncates(gym):
    inner = ecole.environment.Branching(None, scip_params={"limits/nodes": 1})
    environment = gym(Instances(), inner)
    environment.reset(seed=0)
    while not (step := environment.step(127))[3]:
        assert not step[2]
    assert step[2:] == (False, True, {"masked_action": True})
    with pytest.raises(ecole.MarkovError):
        environment.step(0)
    with pytest.raises(branchlab.InputError, match="ran out"):
        gym(iter([]))


def test_graphs_become_batches_of_pyg_data():
    pyg = pytest.importorskip("torch_geometric.data")
    states = [ecole.environment.Branching().reset(build())[:2] for build in (set_cover, mixed)]
    batch = pyg.Batch.from_data_list([ecole.observation.to_pyg(*state) for state in states])
    assert batch.validate()
    assert batch["variable"].x.isfinite().all()
    (first, first_actions), (second, second_actions) = states
    candidates = batch["variable"].candidate.nonzero().ravel().tolist()
    assert candidates == sorted([*first_actions, *second_actions + 15])
    edges = second.edge_features
    shifted = batch["row", "has", "variable"].edge_index[:, -edges.nnz :].numpy()
    np.testing.assert_array_equal(shifted - [[len(first.row_features)], [15]], edges.indices)
    assert batch["variable", "in", "row"].edge_attr.shape == (
        first.edge_features.nnz + edges.nnz,
        1,
    )
