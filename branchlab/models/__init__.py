"""Types of model. Each is one class that fits, scores, saves and loads."""
