"""The solvers of first-mile ridesharing (He et al.), and the rolling horizon around them."""
