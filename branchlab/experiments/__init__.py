"""Whole experiments from a config: collect, train, select, evaluate and report, resumably."""
