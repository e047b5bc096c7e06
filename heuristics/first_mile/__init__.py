"""Solvers for first-mile ridesharing (He et al.), and the rolling horizon that calls them."""
