"""First-mile ridesharing: the terms, an instance and where it comes from, and the plan check."""
