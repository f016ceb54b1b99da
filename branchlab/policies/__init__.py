"""Baselines, experts, trained models and policy files."""
