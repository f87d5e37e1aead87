"""Reads what earlier releases stored, and turns it into today's records."""
