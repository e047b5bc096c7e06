"""Rules and planners that drive the flexible bus."""
