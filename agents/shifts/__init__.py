"""Classifiers that predict which edges of a day's graph column generation should keep."""
