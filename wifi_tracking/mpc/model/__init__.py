"""The quasi-deterministic channel model and its materials."""
