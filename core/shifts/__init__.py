"""Joint trip and driver-shift planning: its rules, instances and plan check."""
