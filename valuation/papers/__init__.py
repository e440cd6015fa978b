"""Jecklin, Zwinggi, Schuler and Moser as pure functions, each beside its exact value."""
