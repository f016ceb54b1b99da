"""The wheel, used outside the checkout with the dependencies that are already installed."""

import csv
import os
import sys
import zipfile
from pathlib import Path

import pytest

from branchlab.experiments.config import presets
from branchlab.policies.registry import pretrained_names
from tests.processes import BRANCHLAB, finished

CHECKOUT = Path(__file__).parents[1]
SMALL = [
    "problem.size={rows=400, columns=80, density=0.2, max_cost=5}",
    "problem.train=2",
    "problem.valid=1",
    "problem.test=1",
]
INVENTORY = """
import branchlab
from branchlab.experiments.config import presets
from branchlab.policies.registry import pretrained_names
print(branchlab.__file__, *presets(), *(branchlab.as_policy(n).name for n in pretrained_names()))
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with the wheel, and with `site`, where it is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile")
    built = finished(
        sys.executable, "-m", "hatchling", "build", "-twheel", "-d", folder, cwd=CHECKOUT
    )
    assert built.returncode == 0, built.stderr
    installed = finished(*pip, "--target", folder / "site", *folder.glob("*.whl"))
    assert installed.returncode == 0, installed.stderr
    return folder


def outside(home, *command):
    environment = {**os.environ, "PYTHONPATH": str(home / "site")}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = finished(*command, cwd=home, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_holds_the_package_with_its_presets_and_policies(home):
    (wheel,) = home.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert all(name.startswith("branchlab") and "__pycache__" not in name for name in names)
    location, *found = outside(home, sys.executable, "-c", INVENTORY).split()
    assert Path(location).is_relative_to(home) and found == [*presets(), *pretrained_names()]
    assert outside(home, home / "site" / "bin" / "branchlab", "--version").startswith("branchlab ")


def test_the_quickstart_runs_and_caches_its_kernels(home):
    outside(home, *BRANCHLAB, "run", "quickstart", "--jobs=1", *(f"--set={key}" for key in SMALL))
    out = home / "runs" / "quickstart"
    rows = list(csv.DictReader((out / "results.csv").read_text().splitlines()))
    assert {row["status"] for row in rows} == {"optimal"}
    assert any(row["method"].startswith("learned") and int(row["policy_calls"]) for row in rows)
    assert "Learning curves" in (out / "report.html").read_text()
    assert any((home / "site").rglob("*.nbc"))
