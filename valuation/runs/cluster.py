"""Running the partitions on a Dask cluster. Workers read and write their own; only totals come back."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.runs.engines import Threads
from valuation.runs.visit import Outcome, Stream

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 30


class Cluster(Threads):
    def __init__(self, address: str, workers: int) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
        super().__init__(workers)
        self._failures = (distributed.KilledWorker, distributed.client.FutureCancelledError)
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)  # checked below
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
            except Exception as error:
                raise InputError(
                    f"No Dask scheduler answers at {quoted(address)}: {quoted(error, 100)}. Check the address and its "
                    "version of Dask, or use --scheduler local."
                ) from None
            try:
                self._check_machines(address)
            except InputError:
                raise
            except Exception as error:  # another version of Dask can fail in any way
                raise InputError(
                    f"The cluster at {quoted(address)} could not be checked: {quoted(error, 150)}. Give the scheduler "
                    "and every worker the versions of Python, Dask and valuation that this machine has."
                ) from None
            self._stack = stack.pop_all()

    def _check_machines(self, address: str) -> None:
        """Python and Dask first, since no function of ours can be sent to a machine that has others."""
        about, inspect = self._client.get_versions(), _inspector()
        platform, packages = _platform(about["client"]), inspect([])[0]
        _require_same("The Dask scheduler", _platform(about["scheduler"]), platform)
        _require_same("The Dask scheduler", self._client.run_on_scheduler(inspect, [])[0], packages)
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers. Start some with `dask worker`.") from None
        for worker, theirs in self._client.get_versions()["workers"].items():
            _require_same(f"Dask worker {worker}", _platform(theirs), platform)
        for worker, (theirs, _) in self._client.run(inspect, []).items():
            _require_same(f"Dask worker {worker}", theirs, packages)

    def require_shared(self, paths: Iterable[Path]) -> None:
        for worker, (_, missing) in self._client.run(_inspector(), list(map(str, paths))).items():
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
        except ImportError as error:
            raise InputError(
                f"A Dask worker that joined the run lacks a package: {quoted(error, 150)}. Install it."
            ) from None
        except self._failures as error:
            raise InputError(
                f"The cluster lost the run: {quoted(error, 200)}. Check its workers' memory and logs."
            ) from None
        finally:
            if futures:
                self._client.cancel(futures)

    def shared(self, value: Any) -> Any:
        """A task of its own, unlike scattered data, is sent again if the worker that holds it dies."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_same, value, pure=False)

    def outcomes(self, stream: Stream) -> Iterator[Outcome]:
        shared = self.shared(stream)
        return self.map(Stream.visit_partition, ((shared, n, *part) for n, part in enumerate(stream.partitions)))

    def close(self) -> None:
        self._stack.close()


def _same(value: Any) -> Any:
    return value


def _inspector() -> Callable[[list[str]], tuple[dict[str, str | None], list[str]]]:
    """A local function travels whole, so it also runs where this package is missing."""

    def inspect(paths: list[str]) -> tuple[dict[str, str | None], list[str]]:
        import importlib
        import os

        versions: dict[str, str | None] = {}
        for name in ("valuation", "dask", "distributed"):
            try:
                versions[name] = importlib.import_module(name).__version__
            except Exception:
                versions[name] = None
        return versions, [path for path in paths if not os.path.exists(path)]

    return inspect


def _require_same(machine: str, theirs: Mapping[str, str | None], ours: Mapping[str, str | None]) -> None:
    for name, version in ours.items():
        if theirs.get(name) is None:
            raise InputError(
                f"{machine} lacks the package {name}. Install {name} {version} on the scheduler and on every worker."
            )
        if theirs[name] != version:
            raise InputError(
                f"{machine} has {name} {theirs[name]}, not {version}. Install the same version everywhere."
            )


def _platform(about: Mapping[str, Any]) -> dict[str, str | None]:
    packages = about["packages"]
    return {
        "python": ".".join(packages["python"].split(".")[:2]),
        **{name: packages.get(name) for name in ("dask", "distributed")},
    }
