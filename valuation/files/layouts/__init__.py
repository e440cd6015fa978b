"""Finding the tables in a grid of cells, whatever file the cells came from.

grid → blocks (ages down a column, with their headers) → series (one column of one stack) → tables (by age, select or
by year) → names. Words come from `vocabulary` alone; where they are silent, `measures` asks the rates.
"""
