"""Rule-based and planning agents for the flexible bus."""
