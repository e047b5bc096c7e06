"""Agents that send idle vehicles from zone to zone."""
