"""Adapters between the flexible bus and outside RL libraries, with a module for each."""

from flexride.agents.adapters.flat_agent import FlatAgent

__all__ = ["FlatAgent"]
