"""Environments, one folder each."""
