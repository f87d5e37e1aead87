"""Which periods of a table are unlike its past."""
