"""The flexible bus's settings, solvers, agents and training, as the commands see them."""
