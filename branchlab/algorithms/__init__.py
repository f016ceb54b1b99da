"""General algorithms that know no family."""
