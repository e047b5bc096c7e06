"""Playing, training and studying online booking, and the desk for real use."""
