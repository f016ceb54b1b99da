"""The search tree: which arc to branch on, its features, and the handler that steers a node."""
