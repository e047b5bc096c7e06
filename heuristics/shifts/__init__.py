"""Solvers that plan trips and driver shifts together."""
