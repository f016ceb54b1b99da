"""With this folder on Python's path, `import ecole` gives `branchlab.ecole`."""

import os

from branchlab.ecole import alias

alias.register(os.environ.get(alias.VARIABLE, alias.LATEST))
