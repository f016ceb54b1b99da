"""Putting the master, the pricer, the separators and the search together in one SCIP model."""

import numpy as np
from pyscipopt import SCIP_PARAMSETTING

from branchlab.algorithms.budget import require_memory
from branchlab.core.solver import Solver, Tree
from branchlab.problems.tdtsp.bounds.sweeps import Sweeps
from branchlab.problems.tdtsp.bounds.tightening import Tightening
from branchlab.problems.tdtsp.branching.brancher import ArcBrancher
from branchlab.problems.tdtsp.branching.search import TourSearch
from branchlab.problems.tdtsp.cuts import SEPARATORS, include_separators
from branchlab.problems.tdtsp.graph.grid import Grid
from branchlab.problems.tdtsp.master.lp import GridMaster
from branchlab.problems.tdtsp.pricing.pricer import Pricing
from branchlab.problems.tdtsp.settings import TdtspSettings
from branchlab.scip.columns import PricedLp
from branchlab.scip.models import Parameters, set_parameters

_PARAMETERS: Parameters = {
    # SCIP sees only two variables of its own, so there is nothing to presolve or to learn from.
    "presolving/maxrounds": 0,
    "presolving/maxrestarts": 0,
    "conflict/enable": False,
    "misc/usesymmetry": 0,
    "nodeselection/bfs/stdpriority": 1_000_000,
    "pricing/delvars": True,
    "pricing/delvarsroot": True,
    # The LP is solved thousands of times, and only proposes duals: no bound rests on it.
    "lp/presolving": False,
    "lp/scaling": 0,
    "lp/checkdualfeas": False,
    "lp/checkprimfeas": False,
    "separating/maxrounds": 1,
    "separating/maxroundsroot": 20,
    "separating/maxaddrounds": -1,
}
_SPARE_COST = 1.1
"""Relative to the cutoff. More would only make the early duals wilder."""
_BYTES_PER_COLUMN = 3000


def priced_tree(
    grid: Grid,
    sweeps: Sweeps,
    labels: list[str],
    settings: TdtspSettings,
    solver: Solver,
    *,
    by_arcs: bool,
) -> Tree:
    """The tree of formulation (28), or with `by_arcs` of (13). Its tours go to the incumbent."""
    incumbent = sweeps.incumbent
    if settings.pricing == "none":
        count = len(grid.arcs)
        require_memory(_BYTES_PER_COLUMN * count, f"the arc formulation with {count:,} columns")
    model = solver.model("tdtsp")
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    set_parameters(model, _PARAMETERS)
    makespan = model.addVar("makespan", obj=1.0)
    spare = model.addVar("spare", obj=_SPARE_COST * incumbent.cutoff + 1e-3)
    pricing = Pricing(
        GridMaster(PricedLp(model), grid, spare, by_arcs=by_arcs), incumbent, settings
    )
    model.includePricer(pricing, "tdtsp", "walks of the time-expanded graph", delay=False)
    include_separators(model, pricing)
    brancher = ArcBrancher(pricing, labels, solver.work)
    tightening = Tightening(pricing, sweeps, solver.chooser("beam"))
    search = TourSearch(brancher, tightening, makespan, np.random.default_rng(solver.seed))
    options = {"enfopriority": 1, "chckpriority": 1, "propfreq": 1, "needscons": False}
    model.includeConshdlr(search, "tdtsp", "the solution is one tour", **options)

    def announce(value: float) -> None:
        solution = model.createSol()
        model.setSolVal(solution, makespan, value)
        model.addSol(solution)

    incumbent.announce = announce
    if incumbent.tour is None:
        model.setObjlimit(incumbent.cutoff)
    else:
        announce(incumbent.value)
    return Tree(model, lambda _: {}, brancher, tuple(SEPARATORS))
