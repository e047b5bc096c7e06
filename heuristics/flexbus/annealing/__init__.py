"""Ruin and recreate with simulated annealing for the flexible bus, choosing pickup times too."""
