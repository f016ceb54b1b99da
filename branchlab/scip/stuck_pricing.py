"""Noticing a pricer that adds the same columns round after round."""

import ctypes
from collections.abc import Hashable
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model, Variable

from branchlab.errors import BranchlabError
from branchlab.scip.api import INT, PTR, direct
from branchlab.scip.callbacks import guarded
from branchlab.scip.library import address
from branchlab.scip.statistics import has_pricer

_pricing_rounds = direct("SCIPgetNPriceRounds", INT, PTR)
_column_of = direct("SCIPvarGetCol", PTR, PTR)
_size = direct("SCIPcolGetNNonz", INT, PTR)
_rows = direct("SCIPcolGetRows", PTR, PTR)
_weights = direct("SCIPcolGetVals", PTR, PTR)
_MOST_REPEATS = 100


def _column(variable: Variable) -> Hashable:
    """What the LP sees of a variable. One that it does not see is like no other."""
    if not variable.isInLP():
        return variable.ptr()
    column = _column_of(variable.ptr())
    size = _size(column)
    rows = (ctypes.c_ssize_t * size).from_address(_rows(column)) if size else ()
    weights = (ctypes.c_double * size).from_address(_weights(column)) if size else ()
    entries = frozenset(zip(rows, weights, strict=True))
    return variable.getObj(), variable.getLbLocal(), variable.getUbLocal(), entries


class _Watch(Eventhdlr):
    def eventinitsol(self) -> None:
        self.round, self.repeats = -1, 0
        self.state: tuple[int, int, float] | None = None
        self.added: list[Variable] = []
        self.seen: set[Hashable] = set()

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.VARADDED, self)

    @guarded()
    def eventexec(self, event: Any) -> None:
        if self.model.getStage() != SCIP_STAGE.SOLVING:
            return
        # A new variable has no coefficients yet, so each round is judged when the next begins.
        if (number := _pricing_rounds(address(self.model))) != self.round:
            self._judge_last_round()
            self.round, self.added = number, []
        self.added.append(event.getVar())

    def _judge_last_round(self) -> None:
        model = self.model
        state = (model.getNTotalNodes(), model.getNLPIterations(), model.getLPObjVal())
        if state != self.state:
            self.state, self.repeats, self.seen = state, 0, set()
            return
        columns = set(map(_column, self.added))
        self.repeats = self.repeats + 1 if columns <= self.seen else 0
        self.seen |= columns
        if self.repeats > _MOST_REPEATS:
            raise BranchlabError(
                f"the pricer has added the same columns for {_MOST_REPEATS} rounds, and they do "
                "not move the LP; it should add only those with a negative reduced cost"
            )


def refuse_stuck_pricing(model: Model) -> None:
    """Have the solve fail, and not run for ever, if its pricer repeats itself to no effect."""
    if has_pricer(model):
        model.includeEventhdlr(_Watch(), "branchlab-pricing", "notices repeated columns")
