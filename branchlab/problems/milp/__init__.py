"""Any MILP file that SCIP reads."""

from pathlib import Path

from branchlab.problems.milp import recognition
from branchlab.problems.milp.family import MilpFamily


class MilpFiles(MilpFamily):
    name = "milp"
    summary = "any MILP file that SCIP reads"

    def recognises(self, path: Path, head: str) -> bool:
        return recognition.recognises(path, head)


PROBLEM = MilpFiles()
