"""Planning, driving and training for the flexible bus."""
