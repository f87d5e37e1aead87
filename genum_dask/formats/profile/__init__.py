"""A stored profile of today's version: its manifest, records, counts and containers."""
