"""The problem families, one folder each, with their registry and what related ones share."""
