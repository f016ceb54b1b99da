"""Whole experiments from a config: collect, train, tune, select, evaluate and report, resumably."""
