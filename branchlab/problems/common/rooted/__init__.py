"""Layered-graph methods for least-cost paths and trees that span a network from its vertex 0.

Equation numbers are those of chapter 7 of Martin Riedler's dissertation (TU Wien).
"""
