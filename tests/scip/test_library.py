"""Our SCIP stays ours: a library that brings its own must not be bound to it unasked."""

import os
import subprocess
import sys

import pytest

from branchlab.scip.library import VERSION

VISIBLE = "import ctypes; print(hasattr(ctypes.CDLL(None), 'SCIPcreate'))"
FAKE_ECOLE = """
from types import SimpleNamespace as N
version = N(get_scip_lib_version=lambda: N(major={}, minor={}, patch=0))
"""


@pytest.mark.parametrize(("major", "lent"), [(VERSION[0], True), (VERSION[0] - 2, False)])
def test_only_an_ecole_of_the_same_series_is_lent_our_scip(tmp_path, major, lent):
    (tmp_path / "ecole.py").write_text(FAKE_ECOLE.format(major, VERSION[1]))
    program = f"import branchlab.scip.api; {VISIBLE}; import branchlab.ecole.bridge; {VISIBLE}"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.split() == ["False", str(lent)]
