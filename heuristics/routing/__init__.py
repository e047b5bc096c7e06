"""The routing engine: ruin and recreate with simulated annealing, for hard time windows."""
