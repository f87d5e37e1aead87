"""Profiles of whole tables: reading files, one scan of all columns, storage, drift, the report."""
