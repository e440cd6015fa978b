"""How a walk over a book tells of its progress. The terminal sets a bar; Python shows nothing."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar

Meter = Callable[[], AbstractContextManager[Callable[[int, int | None], object]]]
"""Opens a function to call with the rows done so far, and the rows in all where that is known."""

progress: ContextVar[Meter] = ContextVar("progress", default=lambda: nullcontext(lambda done, total: None))
