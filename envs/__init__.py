"""The reinforcement-learning environments, each in a folder with the same file names."""
