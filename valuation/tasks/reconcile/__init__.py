"""Recomputed against booked figures."""
