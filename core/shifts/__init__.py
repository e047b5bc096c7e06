"""Trips and driver shifts together: the terms, a day's instance and the plan check."""
