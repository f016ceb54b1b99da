"""The kinds of decision, one folder each, and what their rules share."""
