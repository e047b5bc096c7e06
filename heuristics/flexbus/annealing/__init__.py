"""Ruin and recreate under simulated annealing, with the times of pickups as decisions."""
