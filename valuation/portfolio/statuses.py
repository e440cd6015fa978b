"""What a row's `status` may say."""

EXITS = ["lapsed", "surrendered", "dead", "matured", "cancelled"]
STATUSES = ["in_force", "paid_up", *EXITS]
PAID_UP = STATUSES.index("paid_up")
STATUS_WORDS = {name: code for code, name in enumerate(STATUSES)}
"""Word → status. The first word of each is ours."""
