"""Forecasts of demand, and planning with them (Wu et al., §4.2.3 and Appendix D)."""
