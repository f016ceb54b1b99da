import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", deadline=None, derandomize=True, max_examples=25, database=None)
settings.load_profile("quick")

_DATA = Path(os.environ.get("BRANCHLAB_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data():
    """The folder of third-party instances, which are not ours to ship."""
    if not _DATA.is_dir():
        pytest.skip(f"the third-party instances are not at {_DATA}; set BRANCHLAB_DATA")
    return _DATA
