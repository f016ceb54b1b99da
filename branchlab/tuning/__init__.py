"""`tune`: from a user's instances and a budget to one policy, and a verdict on it."""
