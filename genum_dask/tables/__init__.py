"""The statistics of a column and of a table, and the scans that they come from."""
