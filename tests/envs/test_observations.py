import pickle

import numpy as np
import pyscipopt
import pytest
from scipy import optimize, sparse

import branchlab.ecole as ecole
from branchlab.ecole import observation
from tests.envs.episodes import (
    UNPERMUTED,
    bare,
    lazy_knapsack,
    mixed,
    optimum,
    play,
    priced_triangles,
)

Model = ecole.scip.Model


def test_the_root_of_a_set_cover_equals_ecoles(data):
    stem = data / "ecole_reference" / "setcover_100x200"
    theirs = np.load(f"{stem}_root.npz")
    model = Model.from_file(f"{stem}.lp")
    bare(model.as_pyscipopt())
    functions = (observation.NodeBipartite(), observation.Khalil2016())
    environment = ecole.environment.Branching(functions, scip_params=UNPERMUTED)
    (graph, khalil), actions, *_ = environment.reset(model)
    ours = {
        "variable_features": graph.variable_features,
        "row_features": graph.row_features,
        "edge_indices": graph.edge_features.indices,
        "edge_values": graph.edge_features.values,
        "khalil": khalil.features,
        "action_set": actions,
    }
    for key, array in ours.items():
        np.testing.assert_allclose(array, theirs[key], rtol=0, atol=1e-9, strict=True)
    columns = {
        "variable": graph.VariableFeatures,
        "row": graph.RowFeatures,
        "khalil": khalil.Features,
    }
    for key, enum in columns.items():
        assert list(enum.__members__) == theirs[f"{key}_feature_names"].tolist()
        assert pickle.loads(pickle.dumps(enum(0))) is enum(0)


def khalil_by_definition(scip, variable):
    """The features that Ecole gets wrong, and some neighbours, from the LP's rows."""
    terms = [
        (row, weight)
        for row in scip.getLPRowsData()
        for column, weight in zip(row.getCols(), row.getVals(), strict=True)
        if column.getVar().ptr() == variable.ptr()
    ]
    weights = np.array([weight for _, weight in terms])
    tight = [
        abs(weight * row.getDualsol())
        for row, weight in terms
        if any(scip.isEQ(scip.getRowLPActivity(row), s) for s in (row.getLhs(), row.getRhs()))
    ]
    groups = {
        "rows_deg": [row.getNNonz() for row, _ in terms],
        "rows_pos_coefs": weights[weights > 0],
        "rows_neg_coefs": weights[weights < 0],
        "active_coef_weight4": tight,
    }
    statistics = {"mean": np.mean, "stddev": np.std, "min": np.min, "max": np.max}
    return {
        f"{group}_{name}": statistic(values) if len(values) else 0
        for group, values in groups.items()
        for name, statistic in statistics.items()
    }


def test_khalils_statistics_follow_their_definitions():
    function = observation.Khalil2016(pseudo_candidates=True, corrected=True)
    environment = ecole.environment.Branching(function, pseudo_candidates=True)
    environment.seed(0)
    khalil, actions, *_ = environment.reset(mixed())
    scip = environment.model.as_pyscipopt()
    assert len(actions) > 5
    for action in actions:
        expected = khalil_by_definition(scip, scip.getVars(transformed=True)[action])
        found = {name: khalil.features[action, khalil.Features[name]] for name in expected}
        assert found == pytest.approx(expected)


def test_khalils_features_need_no_extraction_at_the_root():
    environment = ecole.environment.Branching(observation.Khalil2016(), scip_params=UNPERMUTED)
    deeper = environment.step(environment.reset(mixed())[1][0])[0]
    late = observation.Khalil2016().extract(environment.model, False)
    np.testing.assert_array_equal(late.features, deeper.features)


def matrix_of(seen):
    edges = seen.edge_features
    return sparse.coo_array((edges.values, edges.indices.astype(int)), shape=tuple(edges.shape))


def with_cuts_in_the_tree():
    model = mixed(size=20)
    model.setParams({"separating/gomory/freq": 1, "separating/maxroundsroot": 1})
    return model


def solve_observation(seen):
    features, column, matrix = seen.variable_features, seen.VariableFeatures, matrix_of(seen)
    lower = np.where(features[:, column.has_lower_bound], features[:, column.lower_bound], -np.inf)
    upper = np.where(features[:, column.has_upper_bound], features[:, column.upper_bound], np.inf)
    return optimize.milp(
        features[:, column.objective],
        constraints=optimize.LinearConstraint(matrix, ub=seen.constraint_features[:, 0]),
        bounds=optimize.Bounds(lower, upper),
        integrality=1 - features[:, column.is_type_continuous],
        options={"mip_rel_gap": 0},
    )


@pytest.mark.parametrize("normalize", [False, True])
def test_the_milp_graph_is_the_problem(normalize):
    model = Model.from_pyscipopt(mixed())
    found = solve_observation(observation.MilpBipartite(normalize).extract(model, False))
    costs = [variable.getObj() for variable in model.as_pyscipopt().getVars()]
    assert found.x @ costs + 3 == pytest.approx(optimum(mixed()))
    assert found.fun == pytest.approx(
        -found.x @ costs / (np.linalg.norm(costs) if normalize else 1)
    )


def test_the_milp_graph_follows_presolving():
    scip = mixed()
    x = scip.getVars()
    scip.addCons(x[0] + x[1] == 1)
    scip.resetParams()
    model = Model.from_pyscipopt(scip)
    model.presolve()
    seen = observation.MilpBipartite().extract(model, False)
    assert len(seen.variable_features) < len(x)
    solution = scip.createSol()
    for variable, value in zip(
        scip.getVars(transformed=True), solve_observation(seen).x, strict=True
    ):
        solution[variable] = value
    value = scip.getSolObjVal(solution)
    scip.freeSol(solution)
    assert value == pytest.approx(optimum(scip))


def test_the_milp_graph_resolves_negated_variables(tmp_path):
    path = tmp_path / "negated.opb"
    path.write_text("min: +1 x1 +2 x2 ;\n+3 ~x1 +2 x2 >= 4 ;\n")
    seen = observation.MilpBipartite().extract(Model.from_file(path), False)
    assert solve_observation(seen).x.tolist() == [0, 1]


def test_the_milp_graph_leaves_out_lazy_rows_and_refuses_nonlinear_ones():
    seen = observation.MilpBipartite().extract(Model.from_pyscipopt(lazy_knapsack().model), False)
    assert seen.edge_features.shape == [1, 10]
    scip = pyscipopt.Model()
    scip.addCons(scip.addVar() ** 2 <= 4, name="square")
    with pytest.raises(ecole.scip.ScipError, match="'square' is of type 'nonlinear'"):
        observation.MilpBipartite().extract(Model.from_pyscipopt(scip), False)


def test_hutters_features_equal_a_calculation_by_hand():
    scip = pyscipopt.Model()
    a, b = scip.addVar(vtype="B", obj=4), scip.addVar(vtype="I", ub=5, obj=2)
    c, d = scip.addVar(vtype="I", obj=-1), scip.addVar(ub=1)
    scip.addCons(2 * a + 4 * b <= 8)
    scip.addCons(b - c <= 0)
    scip.setMaximize()
    scip.addObjoffset(10)
    seen = observation.Hutter2011().extract(Model.from_pyscipopt(scip), False)
    assert d.vtype() == "CONTINUOUS"
    expected = [
        *(4, 2, 4),
        *(1, 2, 0, 0.5**0.5),
        *(2, 2, 2, 0),
        *(1, 2, 0, 0.5**0.5, 0.75, 1.25, 2 / 6),
        *(1 / 3, 0.5, 0.5**0.5, 15.5),
        *(np.std([2, 1, -0.5, 0]), np.std([4, 1, -1]), np.std([4, 2**0.5, -1])),
        *(0.375, 0.125, 1 / 6, 1 / 6),
        *(4, 2, 1 / 3, 1 / 4),
    ]
    assert len(seen.Features) == len(expected)
    np.testing.assert_allclose(seen.features, expected, atol=1e-9)


def test_an_empty_problem_has_observations():
    model = Model.prob_basic()
    assert observation.MilpBipartite(True).extract(model, False).variable_features.shape == (0, 9)
    assert not observation.Hutter2011().extract(model, False).features.any()


@pytest.mark.parametrize("build", [mixed, priced_triangles, with_cuts_in_the_tree])
def test_cached_graphs_equal_fresh_ones(build):
    functions = (observation.NodeBipartite(), observation.NodeBipartite(cache=True))
    environment = ecole.environment.Branching(functions, scip_params=UNPERMUTED)
    for _ in range(2):
        pairs = [transition[0] for transition in play(environment, build)[:-1]]
        for fresh, cached in pairs:
            np.testing.assert_array_equal(fresh.variable_features, cached.variable_features)
            np.testing.assert_allclose(fresh.row_features, cached.row_features, atol=1e-12)
            np.testing.assert_allclose(matrix_of(fresh).toarray(), matrix_of(cached).toarray())
    readings = len({id(cached.edge_features.values) for _, cached in pairs})
    assert readings < len(pairs)
    assert build is not with_cuts_in_the_tree or readings > 1
