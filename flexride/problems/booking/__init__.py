"""Online booking's settings, solvers, agents and training, as the commands see them."""
