"""The flexible bus for outside trainers, a module for each, and the way back for their policies."""

from flexride.agents.adapters.flat_agent import FlatAgent

__all__ = ["FlatAgent"]
