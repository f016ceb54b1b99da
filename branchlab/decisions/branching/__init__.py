"""Branching: which variable, or which of a formulation's own candidates, to branch on."""
