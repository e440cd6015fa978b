"""What calamine does not tell of a workbook, a module a format.

calamine reads an error or an uncalculated formula as an empty cell, knows merged cells in two formats only, and
allocates a sheet's whole extent at once. So each workbook is surveyed before its values are read.
"""
