"""What changed between two tables, and how far."""
