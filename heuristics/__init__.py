"""Classical solvers for the transit problems: local search, column generation and exact models."""
