"""Scheduling on event graphs: what `hotspot`, `jobshop` and `trains` share."""
