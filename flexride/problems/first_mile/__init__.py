"""The first mile's settings and solvers, as the commands see them."""
