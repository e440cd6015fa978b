"""Running the batches on this machine's threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from valuation.runs.visit import Outcome, Stream


class Threads:
    """This thread reads; the others value and write. It reads a batch only when one of them is free."""

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """The results in the order of the arguments."""
        if self.workers == 1:
            yield from (function(*each) for each in arguments)
            return
        pending: deque[Future[Any]] = deque()
        pool = ThreadPoolExecutor(self.workers)
        try:
            for each in arguments:
                pending.append(pool.submit(function, *each))
                if len(busy := [each for each in pending if not each.done()]) >= self.workers:
                    wait(busy, return_when=FIRST_COMPLETED)
                if len(pending) > self.workers + 1:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def outcomes(self, stream: Stream) -> Iterator[Outcome]:
        chunks = (chunk for number, part in enumerate(stream.partitions) for chunk in stream.chunks(number, *part))
        return self.map(stream.visit, chunks)

    def shared(self, value: Any) -> Any:
        """What to pass to `map` for a large argument that every task needs."""
        return value

    def require_shared(self, paths: Iterable[Path]) -> None:
        """Threads see whatever this process sees."""

    def close(self) -> None:
        """Threads leave nothing open."""
