"""SCIP models of a design. Each decodes to the values `x` of the network's arcs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from pyscipopt import Model, Variable, quicksum

from branchlab.algorithms.budget import check_time
from branchlab.algorithms.cutsets import CutSets
from branchlab.algorithms.layered import LayeredGraph
from branchlab.algorithms.refinement import LIGHT_ROOT
from branchlab.core.solver import Solution, Solver, Tree
from branchlab.problems.common.rooted import rows
from branchlab.problems.common.rooted.design import ROOT, Design, Point
from branchlab.scip.rows import Row, add_cuts, add_lazy_rows

_VIOLATION = 0.1
_CUT_DEPTHS = 5

Variables = Sequence[Variable]


def _arc_variables(model: Model, design: Design) -> list[Variable]:
    arcs = zip(design.network.tails, design.network.heads, design.costs, strict=True)
    return [model.addVar(f"x_{tail}_{head}", "B", obj=cost) for tail, head, cost in arcs]


def _degrees(model: Model, design: Design, x: Variables) -> None:
    """One arc enters each vertex but the root, and a path leaves each but the last."""
    network = design.network
    for vertex in range(1, network.size):
        model.addCons(quicksum(x[arc] for arc in network.entering[vertex]) == 1)
        if design.is_path:
            model.addCons(quicksum(x[arc] for arc in network.leaving[vertex - 1]) == 1)


def _link(model: Model, graph: LayeredGraph, x: Variables, z: Variables, solver: Solver) -> None:
    """(7.4): an arc is used if one of its images is."""
    for arc, used in enumerate(x):
        check_time(solver)
        model.addCons(quicksum(z[image] for image in graph.images[arc]) == used)


def _supported(model: Model, graph: LayeredGraph, z: Variables, solver: Solver) -> None:
    """(7.8): an arc leaves a copy only if one enters it from elsewhere than that arc's head.

    Few of these rows bind, so SCIP keeps them out of the LP until they are violated.
    """
    for copy in range(1, graph.size):
        check_time(solver)
        entering = graph.entering[copy]
        if len(graph.leaving[copy]):
            inflow = model.addVar(f"in_{copy}", ub=1)
            model.addCons(quicksum(z[arc] for arc in entering) == inflow)
            origins = graph.vertex[graph.tails[entering]]
            for arc in graph.leaving[copy]:
                back = entering[origins == graph.vertex[graph.heads[arc]]]
                model.addCons(z[arc] + quicksum(z[b] for b in back) <= inflow, initial=False)


def _connectivity(design: Design, violation: float) -> Callable[[np.ndarray], list[Row]]:
    """The separation of (7.6)."""
    network = design.network
    cuts = CutSets(network.size, network.tails, network.heads)
    pairs = [(ROOT, vertex) for vertex in range(1, network.size)]
    return lambda x: cuts.rows(x, pairs, violation=violation)


def _late_path_rows(design: Design, x: np.ndarray) -> Iterator[Row]:
    """No late path is used whole. A tour may not even use as many of its forward shortcuts."""
    network = design.network
    for path in design.late_paths(np.flatnonzero(x > 0.5)):
        arcs = path
        if design.is_path:
            place = np.full(network.size, np.nan)
            place[np.append(network.tails[path], network.heads[path[-1]])] = range(len(path) + 1)
            arcs = np.flatnonzero(place[network.tails] < place[network.heads])
        yield Row(arcs, upper=len(path) - 1)


def _make_exact(model: Model, design: Design, x: Variables, late_paths: bool) -> None:
    cycles = _connectivity(design, 0.5)

    def separate(values: np.ndarray) -> Iterable[Row]:
        return cycles(values) or (_late_path_rows(design, values) if late_paths else ())

    add_lazy_rows(model, "paths", x, separate)


def _decoder(x: Variables) -> Callable[[Any], Solution]:
    return lambda solution: {"x": np.rint([solution[variable] for variable in x])}


def layered_tree(
    design: Design,
    graph: LayeredGraph,
    solver: Solver,
    *,
    cut_sets: Iterable[np.ndarray] = (),
    late_paths: bool = False,
) -> Tree:
    """The model (7.1)-(7.8) on any layered graph.

    Parameters
    ----------
    cut_sets
        Masks of copies whose rows (7.7) are there from the start.
    late_paths
        Whether lazy rows forbid the late paths that a dual graph lets through.
    """
    model = solver.model("layered")
    model.setParams(LIGHT_ROOT)
    x = _arc_variables(model, design)
    z = []
    for arc in range(len(graph.arcs)):
        check_time(solver)
        z.append(model.addVar(f"z_{arc}", ub=1))
    _degrees(model, design, x)
    _link(model, graph, x, z, solver)
    if design.is_path:
        for row in rows.conserve_flow(graph):
            check_time(solver)
            model.addCons(row.constraint(z))
    else:
        _supported(model, graph, z, solver)
    for inside in cut_sets:
        model.addCons(rows.cut_set(graph, inside).constraint(z), removable=True)

    if late_paths or np.any(graph.level[graph.heads] <= graph.level[graph.tails]):
        _make_exact(model, design, x, late_paths)

    def layered_cut_sets(values: np.ndarray) -> list[Row]:
        found = rows.unconnected_copies(Point(graph, values), _VIOLATION)
        return [rows.cut_set(graph, inside) for inside in found]

    add_cuts(model, "cutsets", x, _connectivity(design, _VIOLATION))
    add_cuts(model, "layeredcutsets", z, layered_cut_sets, _CUT_DEPTHS)
    return Tree(model, _decoder(x), separators=("cutsets", "layeredcutsets"))


def _propagate_levels(
    model: Model, design: Design, x: Variables, level: Variables, solver: Solver
) -> None:
    """The head of a used arc lies its length above the tail."""
    network = design.network
    slack = network.latest[network.tails] + network.lengths - network.earliest[network.heads]
    for arc in np.flatnonzero(slack > 0).tolist():
        check_time(solver)
        rise = level[network.heads[arc]] - level[network.tails[arc]]
        length, big_m = network.lengths[arc] / design.scale, slack[arc] / design.scale
        model.addCons(rise >= length - big_m * (1 - x[arc]))


def compact_tree(
    design: Design,
    solver: Solver,
    objective: Callable[[Model, Variables], None] | None = None,
) -> Tree:
    """The big-M model, with one level for each vertex. `objective` may replace the arcs' cost."""
    network, model = design.network, solver.model("compact")
    x = _arc_variables(model, design)
    # Levels count from the root's, as large offsets would drown SCIP's relative tolerances.
    limits = np.column_stack([network.earliest, network.latest]) - network.earliest[ROOT]
    level = [
        model.addVar(f"level_{vertex}", lb=lowest, ub=highest)
        for vertex, (lowest, highest) in enumerate(limits / design.scale)
    ]
    _degrees(model, design, x)
    _propagate_levels(model, design, x, level, solver)
    if objective is not None:
        objective(model, level)
    # Big-M rows hold only within tolerance, and not at all on a cycle of length zero.
    _make_exact(model, design, x, late_paths=True)
    return Tree(model, _decoder(x))
