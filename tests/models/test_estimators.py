"""What trains also saves, loads and scores the same; anything else is refused beforehand."""

import io
from types import SimpleNamespace
from zipfile import ZipFile

import numpy as np
import pytest
from lightgbm import LGBMRegressor
from sklearn import ensemble, feature_selection, gaussian_process, model_selection, preprocessing
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import Birch
from sklearn.decomposition import PCA
from sklearn.linear_model import PoissonRegressor, Ridge
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor
from threadpoolctl import threadpool_limits

import branchlab
from branchlab.files.store import Store
from branchlab.models import archives, boosting
from branchlab.models.estimator import Estimator
from branchlab.models.forest import Forest, from_booster
from branchlab.models.lesson import Rows
from branchlab.models.registry import load_model, save_model
from branchlab.models.settings import Fitting

pytestmark = pytest.mark.filterwarnings("ignore")

WIDTH = 4


def rows(seed, decisions):
    random = np.random.default_rng(seed)
    inputs = random.uniform(-1, 1, (decisions * 20, WIDTH)).astype(np.float32)
    inputs[random.random(inputs.shape) < 0.3] = 0
    quality = np.where(inputs[:, 0] == 0, 1, abs(inputs[:, 0])) * (0.7 + 0.3 * inputs[:, 1])
    return Rows(inputs, quality, np.full(decisions, 20))


TRAINING, UNSEEN = rows(0, 15), rows(1, 10)


def lesson(given=None, **options):
    return SimpleNamespace(
        given=given,
        settings=Fitting(options=options),
        pointwise=False,
        rows=lambda held_out=False: UNSEEN if held_out else TRAINING,
        curve=[],
    )


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with threadpool_limits(1):
        yield


def reloaded(model):
    store = Store()
    return load_model(save_model(model, store), store, WIDTH)


def scaled(estimator):
    return make_pipeline(preprocessing.StandardScaler(), estimator)


BOOSTED = ensemble.HistGradientBoostingRegressor(max_iter=3)
STORABLE = {
    "adaboost": ensemble.AdaBoostRegressor(n_estimators=3),
    "bagging": ensemble.BaggingRegressor(n_estimators=3, max_features=2),
    "voting": ensemble.VotingRegressor([("line", Ridge()), ("trees", BOOSTED)]),
    "stacking": ensemble.StackingRegressor([("line", Ridge()), ("trees", BOOSTED)], cv=2),
    "wider trees": make_pipeline(preprocessing.PolynomialFeatures(), DecisionTreeRegressor()),
    "gradient boosting": scaled(ensemble.GradientBoostingClassifier(n_estimators=3)),
    "selection": make_pipeline(
        feature_selection.SelectKBest(feature_selection.f_regression, k=2), PoissonRegressor()
    ),
    "search": model_selection.GridSearchCV(
        DecisionTreeRegressor(), {"max_depth": [2, 3]}, cv=model_selection.KFold(2), scoring="r2"
    ),
    "calibration": CalibratedClassifierCV(GaussianNB(), cv=2),
    "process": gaussian_process.GaussianProcessRegressor(
        gaussian_process.kernels.Matern(), alpha=0.1
    ),
    "perceptron": scaled(MLPRegressor(hidden_layer_sizes=(3,), max_iter=3)),
    "splines": make_pipeline(preprocessing.SplineTransformer(), Ridge()),
    "lightgbm": scaled(LGBMRegressor(n_estimators=3, verbosity=-1, n_jobs=1)),
    "more neighbours than a rehearsal has": KNeighborsRegressor(250),
}


@pytest.mark.parametrize("name", STORABLE)
def test_an_estimator_scores_the_same_after_loading_and_keeps_its_bytes(name):
    model = Estimator.fit(lesson(STORABLE[name]))
    again = reloaded(model)
    assert np.ptp(model(UNSEEN.inputs)) > 0
    assert again(UNSEEN.inputs) == pytest.approx(model(UNSEEN.inputs))
    assert reloaded(again).archive == again.archive == model.archive


@pytest.mark.parametrize("name", ["adaboost", "more neighbours than a rehearsal has"])
def test_training_again_gives_the_same_bytes(name):
    first, second = (Estimator.fit(lesson(STORABLE[name])) for _ in range(2))
    assert first.archive == second.archive


class Own(RegressorMixin, BaseEstimator):
    def fit(self, inputs, target):
        assert len(inputs) < len(TRAINING.inputs), "the real training has begun"
        self.fitted_ = True
        return self

    def predict(self, inputs):
        return inputs[:, 0]


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (Own(), r"it needs .*\.Own, and policy files hold no code"),
        (make_pipeline(preprocessing.FunctionTransformer(lambda x: x), Own()), "<lambda>"),
        (make_pipeline(Birch(), Own()), "could not be saved and loaded: .*Birch"),
        (PCA(), "neither a regressor nor a classifier"),
        (Ridge(alpha=-1), "Ridge cannot be trained: .*alpha"),
    ],
)
def test_what_could_not_be_stored_is_refused_before_training(estimator, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        Estimator.fit(lesson(estimator))


def test_a_class_of_ones_own_trains_if_it_compiles():
    model = Estimator.fit(lesson(type("Mine", (Ridge,), {})()))
    expected = Ridge().fit(*TRAINING[:2]).predict(UNSEEN.inputs)
    assert reloaded(model)(UNSEEN.inputs) == pytest.approx(expected, abs=1e-5)


def test_a_name_that_a_known_module_only_imports_is_refused():
    scorer = model_selection.KFold()
    forged = io.BytesIO()
    with ZipFile(io.BytesIO(archives.pack(scorer))) as old, ZipFile(forged, "w") as new:
        new.writestr("schema.json", old.read("schema.json").replace(b"KFold", b"defaultdict"))
    with pytest.raises(ValueError, match=r"it needs sklearn\.model_selection\._split\.defaultdict"):
        archives.unpack(forged.getvalue())


@pytest.mark.parametrize("fault", ["child", "loop", "input", "histogram"])
def test_a_tree_that_leads_nowhere_is_refused(fault):
    if fault == "histogram":
        trees = ensemble.HistGradientBoostingRegressor(max_iter=1).fit(*TRAINING[:2])
        trees._predictors[0][0].nodes["right"][0] = 10**6
    else:
        trees = ensemble.AdaBoostRegressor(n_estimators=1).fit(*TRAINING[:2])
        tree = trees.estimators_[0].tree_
        array = tree.feature if fault == "input" else tree.children_left
        array[0] = {"child": tree.node_count, "loop": 0, "input": WIDTH}[fault]
    with pytest.raises(ValueError, match="does not exist"):
        archives.unpack(archives.pack(trees))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"zero_as_missing": True},
        {"linear_tree": True},
        {"boosting": "rf", "bagging_fraction": 0.7, "bagging_freq": 1},
        {"boosting": "dart"},
        {
            "force_row_wise": True,
            "objective": "regression",
            "metric": "None",
            "n_iter_no_change": 0,
        },
    ],
    ids=str,
)
def test_compiled_lambdamart_scores_as_lightgbm_does(options):
    booster = boosting.boost(lesson(n_estimators=8, **options))
    model = reloaded(from_booster(booster))
    assert model(UNSEEN.inputs) == pytest.approx(booster.predict(UNSEEN.inputs), abs=1e-9)


@pytest.mark.parametrize(
    ("alias", "name", "value"),
    [("eta", "learning_rate", 0.9), ("max_leaves", "num_leaves", 2), ("n_estimators", "n_iter", 1)],
)
def test_an_alias_does_what_its_option_does(alias, name, value):
    default, *given = (
        Forest.fit(lesson(**options))(UNSEEN.inputs).tolist()
        for options in ({}, {alias: value}, {name: value})
    )
    assert default != given[0] == given[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"num_leafs": 3}, "did you mean 'num_leaf"),
        ({"eta": 0.1, "learning_rate": 0.2}, "the same option"),
        ({"cat_feature": "0"}, "no input is a category"),
        ({"num_leaves": 1}, "cannot train with these options"),
    ],
)
def test_a_bad_option_of_lightgbm_is_named(options, cause):
    with pytest.raises(branchlab.InputError, match=cause):
        Forest.fit(lesson(**options))


def test_on_macos_lightgbm_gets_one_thread_and_a_missing_libomp_is_named(monkeypatch):
    def without_libomp(name):
        raise OSError("Library not loaded: @rpath/libomp.dylib")

    monkeypatch.setattr(boosting, "sys", SimpleNamespace(platform="darwin"))
    assert boosting.boost(lesson(n_estimators=1)).params["num_threads"] == 1
    monkeypatch.setattr(boosting, "import_module", without_libomp)
    with pytest.raises(branchlab.BranchlabError, match="brew install libomp"):
        Forest.fit(lesson())
