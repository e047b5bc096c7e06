"""The flexible-bus problem of Wu, Zhu and Liu (2024)."""
