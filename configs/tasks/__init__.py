"""The named tasks, each with the reference scores of the built-in agents."""
