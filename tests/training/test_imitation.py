import numpy as np
import pytest
import torch
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

import branchlab
from branchlab.models import descent as networks
from branchlab.policies.storage import policy_digest
from branchlab.solving import solve_case
from branchlab.training.diagnosis import ranking_of, top_k

QUICK = {"epochs": 12, "batch_size": 4}


def reloaded(policy, tmp_path, **module):
    branchlab.save_policy(policy, tmp_path / "policy.safetensors")
    return branchlab.load_policy(tmp_path / "policy.safetensors", **module)


@pytest.fixture(scope="module")
def solves_exactly(auctions):
    optimum = solve_case(auctions.test[0], None, time_limit=None).objective

    def check(policy):
        result = solve_case(auctions.test[0], policy, time_limit=None)
        assert result.objective == pytest.approx(optimum)
        assert result.policy_calls > 0

    return check


@pytest.mark.parametrize(
    "model",
    [
        KNeighborsRegressor(algorithm="kd_tree"),
        make_pipeline(StandardScaler(), SVR()),
    ],
    ids=lambda model: type(model).__name__,
)
def test_an_estimator_that_is_not_compiled_learns_survives_its_file_and_solves(
    model, branching_data, solves_exactly, tmp_path
):
    policy = branchlab.train(branching_data, model, **QUICK)
    accuracy = policy.origin["learned"]["diagnosis"]["accuracy"]
    assert accuracy["model"]["quality"] > accuracy["random"]["quality"] + 0.1
    again, sample = reloaded(policy, tmp_path), branching_data.valid[0]
    before, after = (ranking_of(p.rules[0].scorer)(sample) for p in (policy, again))
    assert np.array_equal(before, after)
    assert again.origin["learned"]["feature_set"] == "lookback"
    solves_exactly(again)


def test_the_hybrid_runs_its_network_at_the_root_only(auctions, workers, solves_exactly, tmp_path):
    few = branchlab.Split(auctions.train[:3], [], [])
    data = branchlab.collect(
        few, tmp_path, workers=workers, samples=4, expert_share=1, graphs="root"
    )
    assert data.train[0].graph is data.train[3].graph
    policy, calls = reloaded(branchlab.train(data, "hybrid", epochs=2), tmp_path), []
    encoder = policy.rules[0].scorer.model.encoder
    encoder.register_forward_hook(lambda *_: calls.append(1))
    solves_exactly(policy)
    assert calls == [1]


class Gated(torch.nn.Module):
    def __init__(self, inputs):
        super().__init__()
        self.value, self.gate = torch.nn.Linear(inputs, 1), torch.nn.Linear(inputs, 1)

    def forward(self, inputs):
        return self.value(inputs) * self.gate(inputs).sigmoid()


def test_a_users_module_trains_and_needs_its_class_to_load(
    branching_data, solves_exactly, tmp_path
):
    policy = branchlab.train(branching_data, Gated, epochs=2)
    with pytest.raises(branchlab.InputError, match=r"module=Gated\("):
        reloaded(policy, tmp_path)
    solves_exactly(reloaded(policy, tmp_path, module=Gated))


def test_a_sparse_model_has_few_terms(branching_data):
    model = branchlab.train(branching_data, "sparse-linear", terms=3).rules[0].scorer.model
    assert np.count_nonzero(model.parameters) == 3


def test_training_stops_early(branching_data):
    policy = branchlab.train(branching_data, epochs=500, patience=2, learning_rate=0.05)
    losses = [point["valid_loss"] for point in policy.origin["learned"]["curve"]]
    assert np.argmin(losses) == len(losses) - 3


@pytest.mark.parametrize("buffer_mb", [64, 0.05])
def test_interrupted_training_ends_as_unbroken_training(
    branching_data, tmp_path, monkeypatch, buffer_mb
):
    options = {"epochs": 4, "buffer_mb": buffer_mb, "checkpoints": tmp_path}
    unbroken, epochs = branchlab.train(branching_data, **options), []
    train_epoch = networks._Trainer.train_epoch

    def stop_once(trainer, stream, epoch):
        epochs.append(epoch)
        if epochs == [0, 1, 2]:
            raise KeyboardInterrupt
        return train_epoch(trainer, stream, epoch)

    monkeypatch.setattr(networks._Trainer, "train_epoch", stop_once)
    with pytest.raises(KeyboardInterrupt):
        branchlab.train(branching_data, **options)
    assert policy_digest(branchlab.train(branching_data, **options)) == policy_digest(unbroken)
    assert epochs == [0, 1, 2, 2, 3]


def test_a_family_that_does_not_branch_is_told_so(workers, tmp_path):
    trivial = branchlab.split("indset", train=2, valid=0, test=0, size={"nodes": 6})
    with pytest.raises(branchlab.BranchlabError, match="nothing to learn"):
        branchlab.train(branchlab.collect(trivial, tmp_path, workers=workers))


def test_a_config_can_name_no_code_but_estimators(branching_data):
    with pytest.raises(branchlab.InputError, match="not in sklearn or lightgbm"):
        branchlab.train(branching_data, "sklearn", estimator="os.getcwd")


def test_top_k_counts_ties_by_chance():
    best = np.array([False, True, False, False])
    assert [top_k(np.zeros(4), best, k) for k in (1, 2, 9)] == [0.25, 0.5, 1]
    assert [top_k(np.array([3, 1, 1, 0]), best, k) for k in (1, 2, 3)] == [0, 0.5, 1]
