"""What every type of model does, with either sort of label: a new one gets these tests too."""

from dataclasses import dataclass

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss, roc_auc_score
from threadpoolctl import threadpool_limits

import branchlab
from branchlab.files.tensors import read_tensors, write_tensors
from branchlab.models.linear import fit_link
from branchlab.models.registry import MODELS, fitted_by, model_for
from branchlab.solving import solve_case
from branchlab.training.diagnosis import ranking_of


@dataclass(frozen=True, eq=False)
class LeastSquares(branchlab.Model):
    weights: np.ndarray
    name = "least-squares"

    @classmethod
    def fit(cls, lesson):
        rows = lesson.rows()
        return cls(np.linalg.lstsq(rows.inputs, rows.quality, rcond=1e-2)[0])

    def __call__(self, inputs):
        return inputs @ self.weights

    def save(self, store):
        return {"weights": store.put(self.weights)}

    @classmethod
    def load(cls, record, store, width):
        return cls(store.get(record["weights"], float).reshape(width))


def gated(width):
    import torch

    return torch.nn.Sequential(torch.nn.Linear(width, 8), torch.nn.GLU(), torch.nn.Linear(4, 1))


NAMES = [name for model in (*MODELS, LeastSquares) for name in fitted_by(model)]
OBJECTS = {"a classifier": LogisticRegression(), "a module": gated}


@pytest.fixture(scope="module", autouse=True)
def _registered():
    branchlab.register_model(LeastSquares)
    yield
    del MODELS._loaded[LeastSquares.name]


@pytest.fixture(scope="module")
def dataset(own_decision, branching_data, auctions, workers, tmp_path_factory):
    made = {("branching", "all"): branching_data}

    def of(decision, graphs):
        if (decision, graphs) not in made:
            options = {"decision": decision, "graphs": graphs, "samples": 12, "expert_share": 1}
            folder = tmp_path_factory.mktemp(decision)
            made[decision, graphs] = branchlab.collect(auctions, folder, workers=workers, **options)
        return made[decision, graphs]

    return of


@pytest.fixture(scope="module")
def optimum(auctions):
    return solve_case(auctions.test[0], None, time_limit=None).objective


@pytest.mark.parametrize("decision", ["branching", "diving"], ids=["ranking", "pointwise"])
@pytest.mark.parametrize("name", [*NAMES, *OBJECTS])
def test_a_model_learns_survives_its_file_and_solves(
    name, decision, dataset, auctions, optimum, tmp_path
):
    needs_root = name in NAMES and fitted_by(model_for(name))[name] == "root"
    data = dataset(decision, "root" if needs_root else "all")
    batch = 1 if data.kind.pointwise else 4  # there is one sample an instance
    with threadpool_limits(1):
        policy = branchlab.train(
            data, OBJECTS.get(name, name), epochs=12, batch_size=batch, learning_rate=0.01
        )
        branchlab.save_policy(policy, tmp_path / "policy")
        again = branchlab.load_policy(tmp_path / "policy", module=gated)
        before, after = (
            np.concatenate([*map(ranking_of(p.rules[0].scorer), data.valid)])
            for p in (policy, again)
        )
        result = solve_case(auctions.test[0], again, time_limit=None)
    assert np.array_equal(before, after)
    assert result.objective == pytest.approx(optimum) and result.policy_calls > 0

    accuracy = again.origin["learned"]["diagnosis"]["accuracy"]
    if not data.kind.pointwise:
        assert accuracy["model"]["quality"] > accuracy["random"]["quality"] + 0.1
        return
    labels = data.valid.arrays().scores
    assert accuracy["model"]["auc"] == pytest.approx(roc_auc_score(labels, after))
    assert accuracy["model"]["error"] == pytest.approx(brier_score_loss(labels, after))
    assert accuracy["model"]["auc"] > 0.7
    assert accuracy["model"]["error"] < accuracy["constant"]["error"]
    assert after.mean() == pytest.approx(labels.mean(), abs=0.02)  # they are chances


def test_the_feature_that_tells_the_labels_is_the_most_important(dataset):
    policy = branchlab.train(dataset("diving", "all"), "sparse-linear", terms=1)
    importance = policy.origin["learned"]["diagnosis"]["importance"]
    assert [name for name, added in importance.items() if added > 0] == ["lp_value"]


def test_the_link_is_that_of_a_logistic_regression_and_never_turns_the_order():
    random = np.random.default_rng(0)
    scores = random.normal(3, 2, 5000)
    labels = (random.random(5000) < 1 / (1 + np.exp(4 - scores))).astype(float)
    plain = LogisticRegression(C=1e9).fit(scores[:, None], labels)
    assert fit_link(scores, labels) == pytest.approx([*plain.coef_[0], *plain.intercept_], rel=0.01)
    for awkward in (1 - labels, np.zeros(5000), (scores > 3).astype(float)):
        assert 0 < fit_link(scores, awkward)[0] < np.inf


def test_a_file_of_an_unregistered_type_is_refused(branching_data, tmp_path):
    branchlab.save_policy(branchlab.train(branching_data, "least-squares"), tmp_path / "p")
    header, arrays = read_tensors(tmp_path / "p", "policy", 1)
    header["rules"][0]["model"]["type"] = "os:getcwd"
    write_tensors(tmp_path / "p", "policy", 1, header, arrays)
    with pytest.raises(branchlab.InputError, match="unknown type of model 'os:getcwd'"):
        branchlab.load_policy(tmp_path / "p")


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("least-sqares", "did you mean 'least-squares'"),
        ("scip-weights", "collect decision = 'cuts'"),
        ("hybrid", "graphs = 'root'"),
        (3, "not a model's name"),
    ],
)
def test_a_model_that_cannot_be_trained_is_refused(branching_data, model, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.train(branching_data, model)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (dict, "not a subclass"),
        (type("Half", (branchlab.Model,), {"name": "half"}), "lacks the method"),
        (type("Mine", (LeastSquares,), {"name": "mlp"}), "exists already"),
        (type("Mine", (LeastSquares,), {"name": "dense"}), "is built in"),
    ],
)
def test_an_unsound_type_is_not_registered(model, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        branchlab.register_model(model)
