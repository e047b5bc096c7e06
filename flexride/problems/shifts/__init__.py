"""Trips and driver shifts for the commands."""
