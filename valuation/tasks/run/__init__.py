"""Reserves policy by policy, and their run-off."""
