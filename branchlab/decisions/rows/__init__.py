"""Pooled rows: which rows of earlier solves an event-graph solve starts with."""
