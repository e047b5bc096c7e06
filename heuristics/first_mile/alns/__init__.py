"""Adaptive large neighbourhood search (He et al., §4.6)."""
