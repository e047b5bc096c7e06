"""The experiments of Amiri et al. (2024), measured afresh."""
