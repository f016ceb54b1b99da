"""The interfaces that families, decisions and policies meet at."""
