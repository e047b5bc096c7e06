"""Real-time dispatch's settings, agents and training, as the commands see them."""
