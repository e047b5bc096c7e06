"""Other routing solvers. Each module needs its own library."""
