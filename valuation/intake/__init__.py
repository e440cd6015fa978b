"""The one path from cells as people save them to numbers, dates and text.

Portfolios, mortality tables, exit files and DataFrames all arrive as a `Sheet` and are read by a `CellReader`.
"""
