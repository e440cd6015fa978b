"""Reserves under stress."""
