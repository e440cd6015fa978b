"""From one reserve to the next."""
