"""Looking at a portfolio before valuing it."""
