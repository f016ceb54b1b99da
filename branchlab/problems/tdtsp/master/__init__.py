"""The restricted master problem: its LP, columns and duals, a node's limits, and the best tour."""
