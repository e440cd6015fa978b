"""HTML pages, charts and the audit workbook. They present frames and compute nothing."""
