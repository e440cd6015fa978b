"""One book on two sets of bases."""
