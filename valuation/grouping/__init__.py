"""The Z and t families of grouped reserves, model points, and their accuracy against seriatim."""
