"""The shifts paper's tables and figures."""
