"""Errors, limits and array helpers that every layer uses."""
