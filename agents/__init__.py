"""Agents, and the parts that learning agents share."""
