"""Types, keys, any column as plain values, and labels."""
