"""Stores and their folders: requests, paths, and what is known of each file."""
