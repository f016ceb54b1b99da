import numpy as np
import pytest
import torch
from lightgbm import LGBMRanker, LGBMRegressor
from scipy.special import expit
from sklearn import ensemble, linear_model, neighbors, neural_network, tree

from branchlab.models.dense import Dense
from branchlab.models.estimator import Estimator, from_estimator
from branchlab.models.forest import Forest
from branchlab.models.inputs import Inputs
from branchlab.models.module import TorchModule, from_module

pytestmark = pytest.mark.filterwarnings("ignore")

RANDOM = np.random.default_rng(0)
X, UNSEEN = RANDOM.normal(size=(2, 300, 6)).astype(np.float32)
Y = np.sin(X[:, 0]) + X[:, 1] * X[:, 2]


@pytest.mark.parametrize(
    "estimator",
    [
        linear_model.Ridge(),
        neural_network.MLPRegressor(hidden_layer_sizes=(8, 4), max_iter=20),
        neural_network.MLPRegressor(hidden_layer_sizes=(8,), activation="tanh", max_iter=20),
        neural_network.MLPRegressor(hidden_layer_sizes=(8,), activation="logistic", max_iter=20),
        tree.DecisionTreeRegressor(),
        ensemble.RandomForestRegressor(5),
        ensemble.ExtraTreesRegressor(5),
        ensemble.GradientBoostingRegressor(n_estimators=10),
        ensemble.HistGradientBoostingRegressor(max_iter=10),
        LGBMRegressor(n_estimators=10, verbosity=-1),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_a_compiled_regressor_scores_as_the_original_up_to_a_constant(estimator):
    compiled = from_estimator(estimator.fit(X, Y), X)
    assert isinstance(compiled, Dense | Forest)
    compiled.check(6)
    assert np.ptp(compiled(UNSEEN) - estimator.predict(UNSEEN)) < 1e-4


@pytest.mark.parametrize(
    ("estimator", "link"),
    [
        (linear_model.LogisticRegression(), expit),
        (neural_network.MLPClassifier((8,), max_iter=20), expit),
        (ensemble.RandomForestClassifier(5), np.asarray),
    ],
)
def test_a_compiled_classifier_gives_the_original_probabilities(estimator, link):
    compiled = from_estimator(estimator.fit(X, Y > 0), X)
    assert isinstance(compiled, Dense | Forest)
    assert link(compiled(UNSEEN)) == pytest.approx(estimator.predict_proba(UNSEEN)[:, 1], abs=1e-5)


def test_compiled_lambdamart_scores_as_lightgbm():
    ranker = LGBMRanker(n_estimators=10, verbosity=-1).fit(X, (Y > 0) * 1, group=[30] * 10)
    assert from_estimator(ranker, X)(UNSEEN) == pytest.approx(ranker.predict(UNSEEN))


@pytest.mark.parametrize(
    "estimator", [neighbors.KNeighborsRegressor(), ensemble.AdaBoostRegressor(n_estimators=8)]
)
def test_other_estimators_keep_their_own_prediction(estimator):
    model = from_estimator(estimator.fit(X, Y), X)
    assert isinstance(model, Estimator)
    assert model(UNSEEN) == pytest.approx(estimator.predict(UNSEEN))


@pytest.mark.parametrize(("activation", "kind"), [("ReLU", Dense), ("GELU", TorchModule)])
def test_a_torch_module_scores_as_in_torch(activation, kind):
    layers = [torch.nn.Linear(6, 9), getattr(torch.nn, activation)(), torch.nn.Linear(9, 1)]
    module = torch.nn.Sequential(*layers)
    model = from_module(module)
    assert isinstance(model, kind)
    expected = module(torch.from_numpy(UNSEEN)).detach().ravel()
    assert model(UNSEEN) == pytest.approx(expected.numpy(), abs=1e-5)


def test_inputs_are_squashed_and_relative():
    inputs = Inputs(np.array([1, 2], np.float32))(np.array([[1, 2], [3, 2], [-1, 2]]))
    expected = [[0.5, 0.5, 0.5, 0], [0.75, 0.5, 1, 0], [-0.5, 0.5, 0, 0]]
    assert inputs == pytest.approx(np.array(expected))
