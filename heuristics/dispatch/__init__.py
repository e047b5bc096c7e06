"""Real-time dispatchers, which replan every vehicle's route in each epoch."""
