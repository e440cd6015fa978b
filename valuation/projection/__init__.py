"""The best estimate: the legs of each policy, month by month, under lapses, expenses and a yield curve."""
