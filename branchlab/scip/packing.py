"""A model's original problem as plain data, for another process."""

import re
import tempfile
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from pyscipopt import Model

from branchlab.scip.api import INT, PTR, RETCODE, STRING, direct
from branchlab.scip.copying import Knowledge
from branchlab.scip.library import address
from branchlab.scip.models import Parameters, default_parameter
from branchlab.scip.reading import read_into, rename_variables

_rename_constraint = direct("SCIPchgConsName", RETCODE, PTR, PTR, STRING)
_priority = direct("SCIPvarGetBranchPriority", INT, PTR)


def problem_text(model: Model) -> bytes:
    """The original problem as a CIP file, which is the same whatever solves it has had."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.cip"
        # A model's own names may repeat, or hold characters that the format cannot.
        model.writeProblem(str(path), genericnames=True, verbose=False)
        text = path.read_text(errors="replace")
    problem = re.sub(r"(?m)^ *\[SOS.*", _ranked, text[text.rindex("\nOBJECTIVE\n") :])
    return f"STATISTICS\n  Problem name     : model{problem}".encode()


def _ranked(members: re.Match[str]) -> str:
    """SCIP writes a set in its order, but rounds the weights, which could lose that order."""
    ranks = count(1)
    return re.sub(r"> \([^)]*\)", lambda _: f"> ({next(ranks)})", members[0])


def changed_parameters(model: Model) -> Parameters:
    return {k: v for k, v in model.getParams().items() if default_parameter(k) not in (None, v)}


@dataclass(frozen=True)
class Packed:
    """The problem in SCIP's own format, which keeps 15 digits, and what that format leaves out.

    Names are kept apart, since they may repeat or hold characters that the format cannot.
    """

    text: bytes
    name: str
    variables: list[tuple[str, int]]
    """Each name and branching priority."""
    constraints: list[str]
    parameters: Parameters
    knowledge: Knowledge

    @classmethod
    def of(cls, model: Model) -> "Packed":
        variables = model.getVars()
        return cls(
            problem_text(model),
            model.getProbName(),
            [(variable.name, _priority(variable.ptr())) for variable in variables],
            [constraint.name for constraint in model.getConss(False)],
            changed_parameters(model),
            Knowledge.of(model, variables),
        )

    def unpack(self, model: Model) -> Model:
        """Fill the empty `model`."""
        read_into(model, self.text, ".cip", self.name)
        model.setProbName(self.name)
        model.setParams(self.parameters)
        variables, names = model.getVars(), {}
        for variable, (name, priority) in zip(variables, self.variables, strict=True):
            names[variable.name] = name
            model.chgVarBranchPriority(variable, priority)
        rename_variables(model, names)
        for constraint, name in zip(model.getConss(False), self.constraints, strict=True):
            _rename_constraint(address(model), constraint.ptr(), name.encode())
        self.knowledge.tell(model, variables)
        return model
