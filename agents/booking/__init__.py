"""Agents that choose pickup windows."""
