"""Copying a model's original problem, and finding the plugins that no copy would have."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import chain, takewhile
from typing import Any

from pyscipopt import SCIP_STAGE, Model

from branchlab.errors import BranchlabError
from branchlab.scip import sub_solvers
from branchlab.scip.api import BOOL, INT, OKAY, PTR, REAL, RETCODE, STRING, VOID, direct
from branchlab.scip.isolation import undisturbed
from branchlab.scip.library import address
from branchlab.scip.models import quiet_model
from branchlab.scip.sockets import empty_sockets, original

Plugin = tuple[str, str]
"""A plugin's kind, such as `pricer`, and its name."""

_KINDS = {
    "pricer": ("Pricers", "pricer"),
    "constraint handler": ("Conshdlrs", "conshdlr"),
    "Benders decomposition": ("Benders", "benders"),
    "separator": ("Sepas", "sepa"),
    "cut selector": ("Cutsels", "cutsel"),
    "branching rule": ("Branchrules", "branchrule"),
    "node selector": ("Nodesels", "nodesel"),
    "heuristic": ("Heurs", "heur"),
    "presolver": ("Presols", "presol"),
    "propagator": ("Props", "prop"),
    "relaxator": ("Relaxs", "relax"),
    "event handler": ("Eventhdlrs", "eventhdlr"),
}
DEFINING_KINDS = ("pricer", "constraint handler", "Benders decomposition", "propagator")
"""Without a plugin of these kinds a model may be another problem, not just a slower one."""

_LISTS = {
    kind: (
        direct(f"SCIPget{plural}", PTR, PTR),
        direct(f"SCIPgetN{plural}", INT, PTR),
        direct(f"SCIP{singular}GetName", STRING, PTR),
    )
    for kind, (plural, singular) in _KINDS.items()
}
_active_benders = direct("SCIPgetNActiveBenders", INT, PTR)
_memory = direct("SCIPblkmem", PTR, PTR)
_new_map = direct("SCIPhashmapCreate", RETCODE, PTR, PTR, INT)
_free_map = direct("SCIPhashmapFree", VOID, PTR)
image = direct("SCIPhashmapGetImage", PTR, PTR, PTR)
_copy_parameters = direct("SCIPcopyParamSettings", RETCODE, PTR, PTR)
_copy_problem = direct("SCIPcopyOrigProb", RETCODE, PTR, PTR, PTR, PTR, STRING)
_copy_variables = direct("SCIPcopyOrigVars", RETCODE, *[PTR] * 6, INT)
_copy_constraints = direct("SCIPcopyOrigConss", RETCODE, *[PTR] * 4, BOOL, PTR)
_set_depth = direct("SCIPsetSubscipDepth", VOID, PTR, INT)
_new_partial = direct("SCIPcreatePartialSol", RETCODE, PTR, PTR, PTR)
_add_solution = direct("SCIPaddSolFree", RETCODE, PTR, PTR, PTR)
_partial_solutions = direct("SCIPgetPartialSols", PTR, PTR)
_value = direct("SCIPgetSolVal", REAL, PTR, PTR, PTR)
_objective_is_integral = direct("SCIPisObjIntegral", BOOL, PTR)
_transform = direct("SCIPtransformProb", RETCODE, PTR)

_MOST = 2**31 - 1
_UNKNOWN = 1e98
"""The value of a variable that a partial solution leaves open."""

_copy_lock = threading.Lock()
"""Copying counts, and uses buffers, in the source, which threads may share."""


def _plugins(model: Model) -> set[Plugin]:
    scip = address(model)
    found: set[Plugin] = set()
    for kind, (array, count, name) in _LISTS.items():
        if size := count(scip):
            plugins = (ctypes.c_ssize_t * size).from_address(array(scip))
            found.update((kind, name(plugin).decode(errors="replace")) for plugin in plugins)
    if not _active_benders(scip):
        found.discard(("Benders decomposition", "default"))
    return found


@cache
def _default_plugins() -> set[Plugin]:
    return _plugins(quiet_model())


def own_plugins(model: Model) -> list[Plugin]:
    """The model's plugins that SCIP does not come with."""
    idle = {sub_solvers.NAME, *empty_sockets(original(model))}
    return sorted(p for p in _plugins(model) - _default_plugins() if p[1] not in idle)


def is_plain(model: Model) -> bool:
    """Whether SCIP's own constraints state the whole problem, so that a copy is the same one."""
    return not any(kind in DEFINING_KINDS for kind, _ in own_plugins(model))


def copy_original(source: Model, target: Model) -> Iterator[tuple[Any, Any]]:
    """Give the new `target` the source's original problem, parameters and start solutions.

    SCIP's own copy is a sub-solver, which lacks some default plugins and searches differently.
    This one solves exactly as the source would, unless the source has `own_plugins`.
    Returns each variable and constraint of the source, with its copy.
    """
    old, new, complete = address(source), address(target), ctypes.c_uint()
    with copy_maps(source, target) as maps:
        codes = {
            _copy_problem(old, new, *maps, source.getProbName().encode()),
            _copy_variables(old, new, *maps, 0, 0, 0),
            _copy_constraints(old, new, *maps, True, ctypes.addressof(complete)),
        }
        if codes != {OKAY} or not complete.value:
            raise BranchlabError(f"SCIP cannot copy the model '{source.getProbName()}'")
        variables = _paired(source.getVars(), target.getVars(), maps[0])
        constraints = _paired(source.getConss(False), target.getConss(False), maps[1])
        knowledge = Knowledge.of(source, [original for original, _ in variables])
    knowledge.tell(target, [twin for _, twin in variables])
    return chain(variables, constraints)


def _paired(originals: list[Any], copies: list[Any], images: int) -> list[tuple[Any, Any]]:
    by_address = {part.ptr(): part for part in copies}
    return [(part, by_address[image(images, part.ptr())]) for part in originals]


@contextmanager
def copy_maps(source: Model, target: Model) -> Iterator[tuple[int, int]]:
    """The maps of variables and of constraints, for copying a problem into the new `target`.

    The target gets the source's parameters, and does not take itself for a sub-solver.
    """
    target.freeProb()
    new, variables, constraints = address(target), ctypes.c_ssize_t(), ctypes.c_ssize_t()
    with _copy_lock:
        _new_map(ctypes.addressof(variables), _memory(new), source.getNVars(False) + 1)
        _new_map(ctypes.addressof(constraints), _memory(new), source.getNConss(False) + 1)
        try:
            if _copy_parameters(address(source), new) != OKAY:
                raise BranchlabError("SCIP cannot copy the parameters of a model")
            yield variables.value, constraints.value
            _set_depth(new, 0)
        finally:
            _free_map(ctypes.addressof(variables))
            _free_map(ctypes.addressof(constraints))


@dataclass(frozen=True)
class Knowledge:
    """What a user has told SCIP beside the problem, and neither its copy nor a file holds.

    Attributes
    ----------
    limit
        The objective limit, if any.
    starts, partial_starts
        Solutions that were given in advance, as a value for each variable.
    """

    limit: float | None
    integral_objective: bool
    starts: list[list[float]]
    partial_starts: list[list[float]]

    @classmethod
    def of(cls, model: Model, variables: list[Any]) -> "Knowledge":
        scip = address(model)
        limit = None if model.isInfinity(abs(model.getObjlimit())) else model.getObjlimit()
        if model.getStage() != SCIP_STAGE.PROBLEM:  # its solutions are then the solve's own
            return cls(limit, False, [], [])
        partial = _partial_starts(model)
        return cls(
            limit,
            bool(_objective_is_integral(scip)),
            [[solution[v] for v in variables] for solution in model.getSols()],
            [[_value(scip, solution, v.ptr()) for v in variables] for solution in partial],
        )

    def tell(self, model: Model, variables: list[Any]) -> None:
        if self.limit is not None:
            model.setObjlimit(self.limit)
        if self.integral_objective:
            model.setObjIntegral()
        for create, starts in (
            (model.createSol, self.starts),
            (model.createPartialSol, self.partial_starts),
        ):
            for values in starts:
                start = create()
                for variable, value in zip(variables, values, strict=True):
                    if value != _UNKNOWN:
                        start[variable] = value
                model.addSol(start)


def _partial_starts(model: Model) -> list[int]:
    """libscip exports the array of partial solutions, and not its length.

    So a copy of the process adds one more, and looks where it lands.
    """
    scip = address(model)

    def up_to_a_new_one() -> list[int]:
        model.setParam("limits/maxorigsol", _MOST)
        new, stored = ctypes.c_ssize_t(), ctypes.c_uint()
        _new_partial(scip, ctypes.addressof(new), 0)
        last = new.value
        _add_solution(scip, ctypes.addressof(new), ctypes.addressof(stored))
        array = ctypes.cast(_partial_solutions(scip), ctypes.POINTER(ctypes.c_ssize_t))
        return list(takewhile(last.__ne__, (array[i] for i in range(_MOST))))

    return undisturbed(up_to_a_new_one) if _partial_solutions(scip) else []


def transform(model: Model) -> None:
    """Have SCIP make the working copy of the problem that it presolves and solves."""
    if _transform(address(model)) != OKAY:
        raise BranchlabError(f"SCIP cannot transform a model in stage {model.getStageName()}")
