"""The first-mile paper's tables and figures."""
