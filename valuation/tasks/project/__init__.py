"""The best estimate: monthly cash flows with lapses, expenses and a yield curve."""
