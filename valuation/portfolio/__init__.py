"""Policy columns, their validation, policy dates and synthetic books."""
