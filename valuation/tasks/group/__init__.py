"""A grouped valuation: the reserve of a whole book from totals that are carried from quarter to quarter."""
