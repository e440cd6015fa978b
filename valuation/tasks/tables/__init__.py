"""Finding and looking at mortality tables."""
