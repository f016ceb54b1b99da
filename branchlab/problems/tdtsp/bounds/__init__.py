"""What proves that a node or an arc holds no better tour, beyond the master's own bound."""
