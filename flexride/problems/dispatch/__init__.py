"""Real-time dispatch for the commands."""
