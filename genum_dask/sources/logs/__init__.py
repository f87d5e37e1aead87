"""Delta and Iceberg tables: which files and rows their logs call live."""
