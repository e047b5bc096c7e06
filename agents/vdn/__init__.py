"""Value decomposition that imitates a local search (Wu et al., §6)."""
