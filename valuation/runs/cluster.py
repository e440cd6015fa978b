"""Running the partitions on a Dask cluster. Workers read and write their own; only totals come back."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from valuation.core.errors import InputError
from valuation.core.version import __version__
from valuation.core.words import quoted
from valuation.runs.engines import Threads
from valuation.runs.visit import Outcome, Stream

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30


class Cluster(Threads):
    """`shared` lists the files and folders that every worker must see under the same path."""

    def __init__(self, address: str, workers: int, shared: list[Path]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
        super().__init__(workers)
        self._failures = (distributed.KilledWorker, distributed.client.FutureCancelledError)
        with ExitStack() as stack:
            target: Any = address
            if address == "local":
                target = stack.enter_context(
                    distributed.LocalCluster(
                        n_workers=workers,
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address="127.0.0.1:0",
                        scheduler_kwargs={"dashboard": False},
                        silence_logs=logging.ERROR,
                    )
                )
            try:
                self._client = stack.enter_context(
                    distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {quoted(address)}: {quoted(error, 100)}. Check the address, or use "
                    "--scheduler local."
                ) from None
            self._check_workers(address, shared)
            self._stack = stack.pop_all()

    def _check_workers(self, address: str, shared: list[Path]) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            found = self._client.run(_inspect, shared)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers. Start some with `dask worker`.") from None
        except ImportError:
            raise InputError("A Dask worker lacks the package valuation. Install it on every worker.") from None
        for worker, (version, missing) in found.items():
            if version != __version__:
                raise InputError(f"Worker {worker} has valuation {version}, not {__version__}. Install the same one.")
            if missing:
                raise InputError(
                    f"Worker {worker} cannot see {missing[0]}. Inputs and output must be on shared storage."
                )

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        futures = [self._client.submit(function, *each, pure=False, priority=-n) for n, each in enumerate(arguments)]
        futures.reverse()
        try:
            while futures:
                yield futures.pop().result()
        except self._failures as error:
            raise InputError(
                f"The cluster lost the run: {quoted(error, 200)}. Check its workers' memory and logs."
            ) from None
        finally:
            if futures:
                self._client.cancel(futures)

    def outcomes(self, stream: Stream) -> Iterator[Outcome]:
        # A task of its own, unlike scattered data, is sent again if the worker that holds it dies.
        shared = self._client.submit(_same, stream, pure=False)
        return self.map(Stream.visit_partition, ((shared, n, *part) for n, part in enumerate(stream.partitions)))

    def close(self) -> None:
        self._stack.close()


def _same(stream: Stream) -> Stream:
    return stream


def _inspect(shared: list[Path]) -> tuple[str, list[Path]]:
    return __version__, [path for path in shared if not path.exists()]
