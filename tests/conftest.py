import os
import runpy
import signal
from pathlib import Path

import pytest
from hypothesis import settings

import branchlab

# A shell starts background jobs with SIGINT ignored, and the tests of Ctrl-C would then hang.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("quick", deadline=None, derandomize=True, max_examples=25, database=None)
settings.load_profile("quick")

_DATA = Path(os.environ.get("BRANCHLAB_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_make_parametrize_id(val, argname):
    """Parallel workers must agree on each test's name, and compressed bytes hold a timestamp."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def data():
    """The folder of third-party instances, which are not ours to ship."""
    if not _DATA.is_dir():
        pytest.skip(f"the third-party instances are not at {_DATA}; set BRANCHLAB_DATA")
    return _DATA


@pytest.fixture(scope="session")
def bare():
    """SCIP parameters under which even tiny instances have real trees, and solve in a moment."""
    return {
        "presolving/maxrounds": 0,
        "presolving/maxrestarts": 0,
        "separating/maxrounds": 0,
        "separating/maxroundsroot": 0,
        "misc/usesymmetry": 0,
    }


@pytest.fixture(scope="session")
def small_auction():
    return branchlab.generate("auction", 4, items=30, bids=150)


@pytest.fixture(scope="session")
def workers():
    with branchlab.Workers(1, progress=False) as pool:
        yield pool


@pytest.fixture(scope="session")
def auctions(bare):
    size = {"items": 30, "bids": 150}
    return branchlab.split("auction", train=6, valid=2, test=2, size=size, settings=bare)


@pytest.fixture(scope="session")
def branching_data(auctions, workers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("branching")
    options = {"samples": 12, "expert_share": 1, "graphs": "all", "features": "lookback"}
    return branchlab.collect(auctions, folder, workers=workers, **options)


@pytest.fixture(scope="module")
def own_decision():
    """The names of `examples/own_decision.py`, whose kind is registered for one test module."""
    from branchlab.decisions.registry import KINDS

    yield runpy.run_path(str(Path(__file__).parents[1] / "examples" / "own_decision.py"))
    del KINDS._loaded["diving"]
