"""Any MILP file that SCIP reads."""

from pathlib import Path

from branchlab.files.text import suffix
from branchlab.problems.milp.family import MilpFamily
from branchlab.problems.milp.instance import SUFFIXES


class MilpFiles(MilpFamily):
    name = "milp"
    summary = "any MILP file that SCIP reads"

    def recognises(self, path: Path, head: str) -> bool:
        return suffix(path) in SUFFIXES


PROBLEM = MilpFiles()
