"""Model points."""
