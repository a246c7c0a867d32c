"""Which subproblem comes next, when a run is done, and what its result is."""
