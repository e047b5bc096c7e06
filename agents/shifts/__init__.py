"""Learning which edges of a day's graph are worth keeping."""
