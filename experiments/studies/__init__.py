"""The papers' experiments, which `flexride study` repeats."""
