"""The user's own models: of PySCIPOpt, Pyomo, PuLP and CVXPY."""
