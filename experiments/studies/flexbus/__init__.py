"""The flexible bus's studies, which repeat the experiments of Wu et al. (2024), §7."""
