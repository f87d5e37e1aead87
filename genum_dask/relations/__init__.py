"""What columns tell of a target, and of each other."""
