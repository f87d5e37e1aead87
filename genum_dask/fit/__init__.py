"""From counts to bins: the step, the grids, the criteria and the searches."""
