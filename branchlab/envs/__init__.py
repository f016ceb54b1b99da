"""Decisions inside a solve, and the step/reset environments built on them."""
