"""Adapters between the flexible bus and outside RL libraries, with a module for each."""

from flexride.agents.adapters.flat_agent import FlatAgent
from flexride.agents.adapters.ray_cluster import local_ray

__all__ = ["FlatAgent", "local_ray"]
