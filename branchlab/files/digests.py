"""Names for finished work, derived from everything that the work depends on."""

import hashlib
import json
from functools import cache
from importlib.metadata import version

from branchlab import __version__


@cache
def _versions() -> list[str]:
    return [__version__, version("pyscipopt")]


def digest(*parts: object) -> str:
    """A short hash of JSON-like values and of the versions of branchlab and its solver."""
    text = json.dumps([*_versions(), *parts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]
