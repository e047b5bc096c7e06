"""Dispatchers, which plan every vehicle's route anew in each epoch."""
