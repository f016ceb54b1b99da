"""The bipartite graph through PySCIPOpt alone, to compare the compiled one with."""

import numpy as np

from branchlab.scip.graph import LpGraph

_KINDS = ("BINARY", "INTEGER", "IMPLINT", "CONTINUOUS")
_STATUSES = ("lower", "basic", "upper", "zero")


def _variable(model, variable, norm):
    column, best = variable.getCol(), model.getBestSol()
    value, bounds = column.getPrimsol(), (column.getLb(), column.getUb())
    kind = "IMPLINT" if variable.isImpliedIntegral() else variable.vtype()
    return [
        variable.getObj() / norm,
        *(kind == name for name in _KINDS),
        *(not model.isInfinity(abs(bound)) for bound in bounds),
        model.getColRedCost(column) / norm,
        value,
        0 if kind == "CONTINUOUS" else model.feasFrac(value),
        *(model.isEQ(value, bound) for bound in bounds),
        column.getAge() / (model.getNLPs() + 5),
        0 if best is None else model.getSolVal(best, variable),
        0 if best is None else variable.getAvgSol(),
        *(column.getBasisStatus() == name for name in _STATUSES),
    ]


def reference(model):
    """The graph, the names of its variables, and the names of its rows."""
    variables = model.getVars(transformed=True)
    position = {variable.ptr(): i for i, variable in enumerate(variables)}
    costs = np.array([variable.getObj() for variable in variables])
    norm = np.linalg.norm(costs) or 1
    rows, names, index, values = [], [], [], []
    for row in model.getLPRowsData():
        terms = [
            (c, w) for c, w in zip(row.getCols(), row.getVals(), strict=True) if c.getLPPos() >= 0
        ]
        columns = [position[column.getVar().ptr()] for column, _ in terms]
        weights = np.array([weight for _, weight in terms])
        for sign, side in ((-1, row.getLhs()), (1, row.getRhs())):
            if model.isInfinity(abs(side)):
                continue
            scale = sign / (np.linalg.norm(weights) or 1)
            index += [(len(rows), column) for column in columns]
            values += list(weights * scale)
            names.append(row.name)
            rows.append(
                [
                    (side - row.getConstant()) * scale,
                    weights @ costs[columns] * scale / norm,
                    model.isEQ(model.getRowLPActivity(row), side),
                    row.getDualsol() * scale / norm,
                    row.getAge() / (model.getNLPs() + 5),
                ]
            )
    features = np.array([_variable(model, variable, norm) for variable in variables], float)
    graph = LpGraph(features, np.array(rows, float), np.array(index).T, np.array(values))
    return graph, [variable.name.removeprefix("t_") for variable in variables], names
