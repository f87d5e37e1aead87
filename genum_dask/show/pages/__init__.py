"""HTML: the reports, and the tables that a notebook shows."""
