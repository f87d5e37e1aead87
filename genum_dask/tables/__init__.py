"""A column's statistics, a table's, and the drift between two tables."""
