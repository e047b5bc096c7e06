"""Real-time dispatch: its rules, its instances and its plan check."""
