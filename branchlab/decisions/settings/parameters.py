"""Rules that hold plain values: SCIP's parameters, and a family's own settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator

from branchlab.core.rule import Rule
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.settings.separators import limit_frequencies
from branchlab.scip.copying import is_plain
from branchlab.scip.models import ParameterValue, default_parameter, set_parameters
from branchlab.scip.short_rows import defer, pair_rows


def _without_files(values: Mapping[str, ParameterValue]) -> Mapping[str, ParameterValue]:
    """Free text names files for SCIP to write, and libraries for it to load. Letters are safe."""
    for name, value in values.items():
        default = default_parameter(name)
        takes_text = isinstance(default, str) and not (len(default) == 1 and default.isalpha())
        if takes_text or (isinstance(value, str) and len(value) != 1):
            raise ValueError(f"{name} could have SCIP open a file, which no stored policy may")
    return values


StoredParameters = Annotated[Mapping[str, ParameterValue], AfterValidator(_without_files)]


@dataclass(frozen=True)
class SetParameters(Rule):
    """Give every tree these values of SCIP's parameters.

    Parameters
    ----------
    values
        By SCIP's names, such as `separating/maxroundsroot`.
    force
        Also change a parameter that the formulation, or the owner of a model, has set. By default
        theirs stays, since a pricer or lazy rows may be exact only with it.

    Examples
    --------
    >>> policy = Policy((SetParameters({"conflict/enable": False}),), "no-conflicts")
    """

    values: StoredParameters
    force: bool = False
    kind = "separators"
    tag = "parameters"
    counts_calls = False

    def attach(self, tree: Tree, solver: Solver) -> None:
        for name, value in self.values.items():
            default = default_parameter(name)
            if self.force or default is None or tree.model.getParam(name) == default:
                set_parameters(tree.model, {name: value})


@dataclass(frozen=True)
class FamilySettings(Rule):
    """Formulate the instances of the family `problem` with these of its own settings."""

    problem: str
    values: Mapping[str, Any]
    kind = "separators"
    tag = "family-settings"
    counts_calls = False

    def settings(self, problem: str) -> Mapping[str, Any]:
        return self.values if problem == self.problem else {}

    def attach(self, tree: Tree, solver: Solver) -> None:
        """The formulation has had them already."""


@dataclass(frozen=True)
class DeferPairRows(Rule):
    """Add inequalities on two variables, such as `x <= y`, to the LP only once they are violated.

    Strong formulations of design problems consist mostly of such rows, and few of them bind.
    """

    kind = "separators"
    tag = "defer-pair-rows"
    counts_calls = False

    def attach(self, tree: Tree, solver: Solver) -> None:
        model = tree.model
        if not is_plain(model) or not len(rows := pair_rows(model)):
            return
        defer(model, rows)
        # Presolving hands them to these handlers, which otherwise separate at the root alone.
        for handler in ("linear", "varbound", "setppc", "logicor"):
            model.setParam(f"constraints/{handler}/sepafreq", 1)
        # These rows need rounds of separation. Where there were to be none, they alone get them.
        for rounds, most in (("maxrounds", 0), ("maxroundsroot", -1)):
            if model.getParam(f"separating/{rounds}") == 0:
                model.setParam(f"separating/{rounds}", -1)
                limit_frequencies(model, most)
