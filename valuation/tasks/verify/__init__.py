"""Results against their manifest."""
