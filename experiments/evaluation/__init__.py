"""What makes a comparison of agents fair: its days, its rules and its statistics."""
