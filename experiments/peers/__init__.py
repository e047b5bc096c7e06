"""Other routing solvers, set up for the benchmark files. Each module needs its own library."""
