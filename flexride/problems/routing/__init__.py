"""The settings and solvers of darp and pdptw, as the commands see them."""
