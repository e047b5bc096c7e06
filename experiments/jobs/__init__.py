"""Independent pieces of work, in this process, in others or on a Ray cluster."""
