"""The public functions: each joins a job, a pass over the book and a report."""
