"""A value decomposition network (VDN) trained on one day, with imitation (Wu et al., §6)."""
