"""Collecting expert decisions, and storing and loading them."""
