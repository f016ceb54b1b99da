"""A `pyscipopt.Model` is solved again and again, and comes back as it was."""

import gc
import weakref

import pyscipopt
import pytest
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT

import branchlab
from branchlab import InputError, Policy, SetParameters
from branchlab.decisions.registry import baseline_names
from branchlab.decisions.settings.gaps import GapModel
from branchlab.decisions.settings.parameters import DeferPairRows
from branchlab.decisions.settings.roles import Prioritise
from branchlab.decisions.settings.steering import Escalate, SteerSeparation
from branchlab.decisions.settings.targets import AimAtTargets
from branchlab.scip.copying import own_plugins
from branchlab.scip.root import COUNTS, SCALES
from branchlab.tuning.scip_knobs import SCIP_KNOBS
from tests.modelling import knapsacks

pytestmark = pytest.mark.filterwarnings("ignore::branchlab.solving.UnusedPolicyWarning")

GAP = GapModel(weights=(1.0, *[0.0] * (len(SCALES) + len(COUNTS) - 1)), offset=0.0)
IN_SOLVE = {
    "steer": SteerSeparation(GAP, least_progress=1, least_weight=0.5, least_closed=1),
    "escalate": Escalate(1, {"separating/maxrounds": 3, "lp/pricing": "d"}, growth=1),
    "targets": AimAtTargets(GAP, least_fixed=0),
    "defer": DeferPairRows(),
    "priorities": Prioritise(((1 << 0, 1), (1 << 0 | 1 << 20, 2))),
    "values": SetParameters({"limits/totalnodes": 2**62 + 1, "visual/vbcfilename": "-"}),
}
POLICIES = {name: Policy((rule,)) for name, rule in IN_SOLVE.items()}
POLICIES |= {name: name for name in (*baseline_names(), "pretrained:auction")}


def knapsack():
    """With a row on two variables that cuts nothing off, and parameters of its own."""
    model, _ = knapsacks.in_pyscipopt(1)
    first, second = model.getVars()[:2]
    model.addCons(first + second <= 2)
    model.setParams({"presolving/maxrounds": 0, "separating/maxroundsroot": 1, "limits/time": 900})
    model.setParam("misc/transsolsorig", False)  # no solve starts from the last one's solutions
    return model


def settings_of(model):
    own = {name: value for name, value in model.getParams().items() if "branchlab" not in name}
    return own, [(row.isInitial(), row.isRemovable()) for row in model.getConss(False)]


def work_of_a_plain_solve(model):
    model.freeTransform()
    model.optimize()
    return model.getObjVal(), model.getNTotalNodes(), model.getNLPIterations()


@pytest.mark.parametrize("name", POLICIES)
def test_a_model_is_left_as_if_no_policy_had_been_in_it(name):
    model, twin = knapsack(), knapsack()
    for seed in (0, 1):
        result = branchlab.solve(model, POLICIES[name], seed=seed, time_limit=500)
        assert result.objective == knapsacks.optimum(1) == pytest.approx(model.getObjVal())
        assert result.policy_calls or name not in ("steer", "escalate", "targets")
        assert settings_of(model) == settings_of(twin) and not own_plugins(model)
    assert work_of_a_plain_solve(model) == work_of_a_plain_solve(twin)


def test_a_changed_model_is_solved_anew_and_gathers_no_plugins():
    model, tree, sizes = knapsack(), branchlab.SearchTree(), set()
    for item, variable in enumerate(model.getVars()[:4]):
        model.freeTransform()
        model.chgVarUb(variable, 0)
        result = branchlab.solve(model, "pretrained:auction+efficacy-cuts", observers=[tree])
        assert result.objective == knapsacks.optimum(1, without=item)
        model.freeTransform()
        model.chgVarUb(variable, 1)
        sizes.add(len(model.getParams()))
    assert len(sizes) == 1 and tree.trees >= 4


def test_a_users_own_controller_is_taken_out_too():
    calls = []

    class Heuristic(pyscipopt.Heur):
        def heurexec(self, timing, infeasible):
            calls.append("heuristic")
            return {"result": SCIP_RESULT.DIDNOTFIND}

    class Mine:
        def attach(self, tree, solver):
            assert isinstance(tree.model, pyscipopt.Model)
            tree.model.includeHeur(Heuristic(), name="mine", desc="", dispchar="m")
            tree.model.includeNodesel(Deepest(), "mine", "", 10**6, 10**6)
            tree.model.includeEventhdlr(Counter(), "mine", "")

    class Deepest(pyscipopt.Nodesel):
        def nodeselect(self):
            calls.append("node")
            return {"selnode": self.model.getBestNode()}

    class Counter(pyscipopt.Eventhdlr):
        def eventinit(self):
            self.model.catchEvent(SCIP_EVENTTYPE.NODESOLVED, self)

        def eventexec(self, event):
            calls.append("event")

    model = knapsack()
    for _ in range(2):
        stopped = branchlab.solve(model, observers=[Mine()], settings={"limits/nodes": 2})
        assert stopped.status == "node_limit" and set(calls) == {"heuristic", "node", "event"}
        calls.clear()
        model.optimize()  # goes on with the same tree
        assert not calls and model.getObjVal() == pytest.approx(knapsacks.optimum(1))


def test_a_failed_solve_gives_the_model_back():
    model = knapsack()
    with pytest.raises(ZeroDivisionError):
        branchlab.solve(model, [lambda decision: 1 / 0, "no-cuts"])
    with pytest.raises(InputError, match="limits/nodez"):
        branchlab.solve(model, "strong+no-cuts", settings={"limits/nodez": 1})
    with pytest.raises(InputError, match="being solved right now"):
        branchlab.solve(model, lambda decision: branchlab.solve(model))
    model.freeTransform()
    assert settings_of(model) == settings_of(knapsack())
    assert branchlab.solve(model).objective == knapsacks.optimum(1)
    model.free()
    with pytest.raises(InputError, match="freed"):
        branchlab.solve(model)


def test_telling_unbounded_from_infeasible_keeps_the_objective():
    model = pyscipopt.Model()
    model.hideOutput()
    x, y, z = (model.addVar(vtype="I") for _ in range(3))
    model.addCons(3 * y + 5 * z == 11)
    model.setObjective(2 * x + y + 1, "maximize")
    model.optimize()
    assert model.getStatus() == "inforunbd"
    assert branchlab.solve(model).status == "unbounded"
    model.chgVarUb(x, 3)
    assert branchlab.solve(model).objective == 9


def test_the_log_is_shown_for_one_solve(capfd):
    model = knapsack()
    branchlab.solve(model, log=True)
    assert "SCIP Status" in capfd.readouterr().out
    branchlab.solve(model)
    assert capfd.readouterr() == ("", "")


def test_nothing_of_ours_keeps_a_model_alive():
    model = knapsack()
    branchlab.solve(model, "pretrained:auction")
    branchlab.attach(model, "pretrained:auction")
    model = weakref.ref(model)
    gc.collect()
    assert model() is None


class Listed(pyscipopt.Pricer):
    """Adds a column of each of the `costs`, one a round, whatever the duals are."""

    def __init__(self, model, costs):
        self.costs = iter(costs)
        model.hideOutput()
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        self.demand = model.addCons(model.addVar(obj=2) >= 3, modifiable=True)
        model.includePricer(self, "listed", "")

    def pricerredcost(self):
        if (cost := next(self.costs, None)) is not None:
            column = self.model.addVar(obj=cost, pricedVar=True)
            self.model.addConsCoeff(self.model.getTransformedCons(self.demand), column, 1)
        return {"result": SCIP_RESULT.SUCCESS}


def test_a_pricer_that_repeats_itself_is_stopped_but_a_slow_one_is_not():
    Listed(stuck := pyscipopt.Model(), [7, 8, 9] * 1000)
    with pytest.raises(branchlab.BranchlabError, match="same columns"):
        branchlab.solve(stuck)
    Listed(slow := pyscipopt.Model(), [*range(3, 300), 1])
    assert branchlab.solve(slow).objective == 3


@pytest.mark.parametrize("name", [*IN_SOLVE, "pretrained:auction", "pseudocost", "hybrid-cuts"])
def test_an_attached_policy_acts_as_it_does_in_solve_until_it_is_detached(name):
    expected = branchlab.solve(knapsack(), POLICIES[name])
    model, twin = knapsack(), knapsack()
    with branchlab.attach(model, POLICIES[name]) as attached:
        model.optimize()
        assert attached.policy_calls == expected.policy_calls
        assert model.getObjVal() == pytest.approx(expected.objective)
        if name != "targets":  # whose nodes are in other trees
            assert model.getNTotalNodes() == expected.nodes
            assert work_of_a_plain_solve(model)[1] == expected.nodes
        for own in (model, twin):
            own.setParam("limits/time", 800)
    model.freeTransform()
    assert settings_of(model) == settings_of(twin)
    assert work_of_a_plain_solve(model) == work_of_a_plain_solve(twin)


def test_all_that_tuning_may_set_is_taken_back_without_a_word(capfd):
    model, twin = knapsack(), knapsack()
    for option in (option for knob in SCIP_KNOBS for option in knob.options.values()):
        branchlab.solve(model, Policy((SetParameters(option.parameters),)))
    assert capfd.readouterr() == ("", "")
    model.freeTransform()
    assert settings_of(model) == settings_of(twin)


def test_a_stopped_solve_goes_on_after_symmetry_handling_is_back():
    model, expected = knapsack(), work_of_a_plain_solve(knapsack())[0]
    lean = Policy((SetParameters({"misc/usesymmetry": 0, "limits/totalnodes": 1}),))
    assert branchlab.solve(model, lean).status != "optimal"
    assert model.getParam("misc/usesymmetry") == knapsack().getParam("misc/usesymmetry")
    model.optimize()
    assert model.getStatus() == "optimal" and model.getObjVal() == pytest.approx(expected)


def test_attaching_again_replaces_the_policy():
    model, calls = knapsack(), []
    branchlab.attach(model, lambda decision: calls.append("first") or decision.values)
    branchlab.attach(model, lambda decision: calls.append("second") or decision.values)
    gc.collect()
    model.optimize()
    assert set(calls) == {"second"}
    with pytest.raises(InputError, match="is attached"):
        branchlab.solve(model)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_errors_under_an_attached_policy_fail_optimize():
    model = knapsack()
    with pytest.raises(ZeroDivisionError), branchlab.attach(model, lambda decision: 1 / 0):
        model.optimize()
    model.freeTransform()
    assert branchlab.solve(model).objective == knapsacks.optimum(1)
    model = knapsack()
    with pytest.raises(InputError, match="`attach` last"), branchlab.attach(model, "no-cuts"):
        branchlab.add_lazy_rows(model, "late", model.getVars(), lambda values: [])
        model.optimize()


def test_lazy_rows_hold_where_no_lp_is_solved():
    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(vtype="I", ub=3, obj=-profit) for profit in (5, 4, 3)]
    row = branchlab.Row([0, 1, 2], [4, 3, 2], upper=9)
    branchlab.add_lazy_rows(model, "room", x, lambda values: [row])
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    assert branchlab.solve(model, settings={"lp/solvefreq": -1}).objective == -13
