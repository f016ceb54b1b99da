"""Running methods side by side, statistics, and the report."""
