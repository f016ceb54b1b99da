"""`python -m branchlab`."""

from branchlab.cli import main

main()
