"""Exact methods for the flexible bus: optimal times for given routes, and a MILP for small days."""
