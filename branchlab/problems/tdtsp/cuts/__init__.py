"""The paper's seven families of cuts, as SCIP separators whose rows take part in pricing."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from pyscipopt import SCIP_RESULT, Model, Sepa
from scipy import sparse

from branchlab.problems.tdtsp.cuts import static, subtours, timed
from branchlab.problems.tdtsp.cuts.cut import VIOLATED, Cut
from branchlab.problems.tdtsp.master.point import Point
from branchlab.problems.tdtsp.pricing.pricer import Pricing
from branchlab.scip.callbacks import guarded

Separate = Callable[[Point, int], Iterable[Cut]]
"""From an LP solution, and the last cell in which a better tour can end, to cuts."""

SEPARATORS: dict[str, Separate] = {
    "subtour": subtours.subtour,
    "lifted-subtour": subtours.lifted_subtour,
    "dk": static.dk,
    "odd-cat": static.odd_cat,
    "odd-path-free": timed.odd_path_free,
    "cycle": timed.cycle,
    "afc": timed.afc,
}
_CUTS_PER_ROUND = 15
_TOP_PRIORITY = 1000
_GLARING, _CLEAR = 0.45, 0.15
"""Violations. A rough solution can show a smaller one than `_CLEAR` by its own error."""


class _Separator(Sepa):
    """Keeps its rows, since SCIP's cut pool does not take rows that pricing extends."""

    def __init__(self, pricing: Pricing, name: str, waits: bool) -> None:
        """One that `waits` adds only glaring cuts until labelling has failed at the root."""
        self.pricing, self.family, self.waits = pricing, name, waits
        self._rows: dict[bytes, int] = {}

    @guarded()
    def sepainitsol(self) -> None:
        """The rough solution of the bundle method would hide the finer violations."""
        if not self.waits and self.model.getParam(f"separating/{self.family}/freq") >= 0:
            self.pricing.exact_lp = True

    @guarded({"result": SCIP_RESULT.DIDNOTRUN})
    def sepaexeclp(self) -> dict[str, int]:
        node = self.pricing.node
        master, point = self.pricing.master, self.pricing.master.point()
        least = VIOLATED if point.exact else _CLEAR
        if self.waits and not (node.tightened or node.decisions):
            least = _GLARING
        last = master.grid.last_cell(self.pricing.incumbent.target)
        found = [(cut.violation(point), cut) for cut in SEPARATORS[self.family](point, last)]
        cuts: dict[bytes, Cut] = {}
        for violation, cut in sorted(found, key=lambda pair: -pair[0]):
            if violation > least and len(cuts) < _CUTS_PER_ROUND:
                cuts[np.concatenate([[cut.side], *cut.entries(master.grid.size)]).tobytes()] = cut
        if new := [key for key in cuts if key not in self._rows]:
            self._rows.update(zip(new, self._create([cuts[key] for key in new]), strict=True))
        offered = [master.lp.offer_row(self._rows[key], force=False) for key in cuts]
        return {"result": SCIP_RESULT.SEPARATED if any(offered) else SCIP_RESULT.DIDNOTFIND}

    def _create(self, cuts: list[Cut]) -> range:
        grid = self.pricing.grid
        elements, weights = zip(*(cut.entries(grid.size) for cut in cuts), strict=True)
        arrays = (
            np.concatenate(weights),
            np.concatenate(elements),
            np.cumsum([0, *map(len, weights)]),
        )
        rows = sparse.csr_array(arrays, (len(cuts), grid.size**2 + grid.heads.size))
        return self.pricing.master.add_rows(self.family, np.array([cut.side for cut in cuts]), rows)


def include_separators(model: Model, pricing: Pricing) -> None:
    """Those that the settings leave off get the frequency -1. Subtour cuts come first, as in 5.4.

    Unless the settings name the cuts, subtour cuts back labelling up: they decide clustered
    instances, but cost more than labelling where that succeeds. Static instances get them at once.
    """
    settings = pricing.settings
    backup = ["subtour"] if settings.cuts is None and settings.labels else []
    for rank, name in enumerate(SEPARATORS):
        waits = name in backup and math.isfinite(pricing.grid.step)
        frequency = 1 if name in (settings.cuts or backup) else -1
        separator = _Separator(pricing, name, waits)
        model.includeSepa(separator, name, "TDTSP cuts", _TOP_PRIORITY - rank, frequency)
        model.setParam(f"separating/{name}/expbackoff", 1)
