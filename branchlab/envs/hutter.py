"""The 33 features of a MILP of Hutter, Hoos and Leyton-Brown (2011), in Ecole's order."""

import math

import numpy as np
from scipy import sparse

from branchlab.jit import kernel
from branchlab.scip import variables
from branchlab.scip.matrix import Program

_SPREAD = ("mean", "max", "min", "std")
NAMES = (
    "nb_variables",
    "nb_constraints",
    "nb_nonzero_coefs",
    *(f"{kind}node_degree_{name}" for kind in ("variable_", "constraint_", "") for name in _SPREAD),
    "node_degree_25q",
    "node_degree_75q",
    "edge_density",
    "lp_slack_mean",
    "lp_slack_max",
    "lp_slack_l2",
    "lp_objective_value",
    "objective_coef_m_std",
    "objective_coef_n_std",
    "objective_coef_sqrtn_std",
    "constraint_coef_mean",
    "constraint_coef_std",
    "constraint_var_coef_mean",
    "constraint_var_coef_std",
    "discrete_vars_support_size_mean",
    "discrete_vars_support_size_std",
    "ratio_unbounded_discrete_vars",
    "ratio_continuous_vars",
)


def _or_zero(values: np.ndarray) -> np.ndarray:
    """The statistics of nothing are 0."""
    return values if len(values) else np.zeros(1)


def _spread(values: np.ndarray) -> list[float]:
    return [getattr(_or_zero(values), statistic)() for statistic in _SPREAD]


def _moments(values: np.ndarray) -> list[float]:
    return [_or_zero(values).mean(), _or_zero(values).std()]


@kernel
def _neighbours(
    row_starts: np.ndarray, columns: np.ndarray, column_starts: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """For each variable, how many others share a row with it."""
    count = len(column_starts) - 1
    degrees, last_seen_by = np.zeros(count), np.full(count, -1)
    for variable in range(count):
        last_seen_by[variable] = variable
        for row in rows[column_starts[variable] : column_starts[variable + 1]]:
            if row_starts[row + 1] - row_starts[row] == count:  # spares the quadratic scan
                degrees[variable] = count - 1
                break
            for other in columns[row_starts[row] : row_starts[row + 1]]:
                degrees[variable] += last_seen_by[other] != variable
                last_seen_by[other] = variable
    return degrees


def _graphs(matrix: sparse.csr_array) -> list[float]:
    by_column, count = matrix.tocsc(), matrix.shape[1]
    degrees = _neighbours(matrix.indptr, matrix.indices, by_column.indptr, by_column.indices)
    return [
        *_spread(np.diff(by_column.indptr)),
        *_spread(np.diff(matrix.indptr)),
        *_spread(degrees),
        *np.quantile(_or_zero(degrees), [0.25, 0.75]),
        degrees.sum() / max(count * (count - 1), 1),
    ]


def _relaxation(
    milp: Program, matrix: sparse.csr_array, time_limit: float
) -> tuple[list[float], float]:
    """How far the LP's solution is from integral, and its objective; NaN if there is none."""
    from scipy.optimize import linprog

    bounds, options = np.column_stack([milp.lower, milp.upper]), {"time_limit": time_limit}
    if not len(milp.costs):
        return [0.0] * 3, 0.0
    lp = linprog(milp.costs, matrix, milp.sides, bounds=bounds, options=options)
    if not lp.success:
        return [math.nan] * 3, math.nan
    slack = _or_zero(np.abs(lp.x - lp.x.round())[milp.kinds <= variables.INTEGER])
    return [slack.mean(), slack.max(), float(np.linalg.norm(slack))], lp.fun


def _objective(costs: np.ndarray, matrix: sparse.csr_array) -> list[float]:
    rows = np.bincount(matrix.indices, minlength=len(costs))
    used = rows > 0
    scaled = (
        costs / max(matrix.shape[0], 1),
        costs[used] / rows[used],
        costs[used] / rows[used] ** 0.5,
    )
    return [_or_zero(values).std() for values in scaled]


def _coefficients(matrix: sparse.csr_array, sides: np.ndarray) -> list[float]:
    """Coefficients over their nonzero side; and each row's coefficient of variation."""
    rows = np.repeat(np.arange(len(sides)), np.diff(matrix.indptr))
    side, sizes = sides[rows], np.abs(matrix.data)
    counts = np.maximum(np.diff(matrix.indptr), 1)
    means = np.bincount(rows, sizes, len(sides)) / counts
    deviations = np.sqrt(np.bincount(rows, (sizes - means[rows]) ** 2, len(sides)) / counts)
    variation = deviations[means > 0] / means[means > 0]
    return [*_moments(matrix.data[side != 0] / side[side != 0]), *_moments(variation)]


def _domains(milp: Program) -> list[float]:
    sizes = (milp.upper - milp.lower + 1)[milp.kinds <= variables.INTEGER]
    continuous = milp.kinds == variables.CONTINUOUS
    shares = (_or_zero(np.isinf(sizes)).mean(), _or_zero(continuous).mean())
    return [*_moments(sizes[np.isfinite(sizes)]), *shares]


def features(milp: Program, sense: float, offset: float, time_limit: float) -> np.ndarray:
    """The values of `NAMES`. The user's objective is `sense * milp.costs @ x + offset`."""
    shape = (len(milp.sides), len(milp.costs))
    matrix = sparse.csr_array((milp.values, tuple(milp.index)), shape=shape)
    slack, objective = _relaxation(milp, matrix, time_limit)
    return np.array(
        [
            *reversed(shape),
            matrix.nnz,
            *_graphs(matrix),
            *slack,
            sense * objective + offset,
            *_objective(milp.costs, matrix),
            *_coefficients(matrix, milp.sides),
            *_domains(milp),
        ],
        float,
    )
