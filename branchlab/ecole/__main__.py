"""`python -m branchlab.ecole`: runs a program that says `import ecole`, unchanged."""

import argparse
import os
import sys

from branchlab.ecole import alias

__all__: list[str] = []

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "python -m branchlab.ecole",
        usage="%(prog)s [--version RELEASE] (SCRIPT | -m MODULE | -c CODE) [ARGUMENT ...]",
        description="Run Python so that `import ecole` gives branchlab.ecole.",
    )
    parser.add_argument(
        "--version",
        choices=alias.RELEASES,
        default=alias.LATEST,
        help="the release of Ecole that the program was written for",
    )
    # All that follows our own option is Python's, even what looks like that option.
    first = "".join(sys.argv[1:2])
    own = 2 if first == "--version" else int(first.startswith(("--version=", "--help", "-h")))
    options, program = parser.parse_args(sys.argv[1 : 1 + own]), sys.argv[1 + own :]
    if not program:
        parser.error("name the program to run")
    alias.pass_on(options.version)
    os.execv(sys.executable, [sys.executable, *program])
