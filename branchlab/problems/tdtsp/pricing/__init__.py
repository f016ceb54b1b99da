"""Column generation: the pricer, and the two searches for the cheapest walks."""
