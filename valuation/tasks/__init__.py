"""One folder for each job of a user: its function, its sums, its page and its command."""
