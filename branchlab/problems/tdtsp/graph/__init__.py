"""The instance as a time-expanded graph, and the rules that walks through it obey."""
