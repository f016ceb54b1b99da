"""Names for finished work, derived from everything that the work depends on."""

import hashlib
import json

from branchlab import __version__


def digest(*parts: object) -> str:
    """A short hash of JSON-like values and of branchlab's version."""
    text = json.dumps([__version__, *parts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]
