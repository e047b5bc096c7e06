"""The routing engine: ruin and recreate under annealing, for hard windows."""
