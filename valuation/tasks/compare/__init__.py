"""The classic grouped methods against the exact reserve."""
