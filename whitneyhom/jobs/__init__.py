"""What `run`, `slab` and `fields` compute for a study: the solvers' answers, as results."""
