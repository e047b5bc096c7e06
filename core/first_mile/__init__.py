"""First-mile ridesharing: its rules, instances, generator and plan check."""
