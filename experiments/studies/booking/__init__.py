"""The booking paper's figures."""
