"""The online booking problem."""
