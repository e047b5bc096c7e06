"""Evaluating agents fairly: the same days, the same rules, and paired statistics."""
