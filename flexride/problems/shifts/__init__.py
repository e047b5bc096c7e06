"""The settings, solvers and training of trips and shifts, as the commands see them."""
