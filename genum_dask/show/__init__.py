"""Pictures and tables for the terminal, the notebook, matplotlib and the report."""
