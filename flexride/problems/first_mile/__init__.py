"""First-mile ridesharing: its config, commands and study."""
