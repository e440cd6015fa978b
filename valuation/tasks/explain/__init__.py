"""One policy's working."""
