import gc
import multiprocessing
import sys
from typing import NamedTuple

import dask
import pytest
from distributed.utils import get_mp_context

import valuation
from valuation.cli import main

pytest.register_assert_rewrite("oracle")

gc.set_threshold(50_000)  # each full collection walks all of pandas, Dask and matplotlib

# Dask's workers then share their imports. test_a_local_cluster_from_the_command_line starts them as users do.
if "forkserver" in multiprocessing.get_all_start_methods():
    dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})
    get_mp_context().set_forkserver_preload(["distributed", "valuation.tasks.movement.function"])


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command in this process. A traceback would fail the test."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["valuation", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's folder. Tests must write their results elsewhere."""
    folder = tmp_path_factory.mktemp("demo")
    valuation.demo(folder, 5000)
    return folder
