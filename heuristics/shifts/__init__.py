"""The solvers of trips and driver shifts together."""
