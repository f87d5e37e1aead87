"""Results in words, and as tables for the terminal."""
