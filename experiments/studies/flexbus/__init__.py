"""The experiments of Wu et al., §7, measured afresh."""
