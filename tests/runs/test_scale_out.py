"""Threads, batches and Dask give one result. Every socket here is on loopback and belongs to the test."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import dask
import pandas as pd
import pytest
from books import DATE, frame, random_policies, run_file, swiss
from distributed import Client, LocalCluster

from valuation import Basis, Book, InputError, compare, group, run, sensitivity, verify
from valuation.runs.run import Run
from valuation.runs.sinks import FolderSink

PARTS = 16


def start_cluster():
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.fixture(scope="module")
def cluster():
    with start_cluster() as started:
        yield started.scheduler_address


@pytest.fixture(scope="module")
def book(demo, tmp_path_factory):
    folder, policies = tmp_path_factory.mktemp("parts"), pd.read_parquet(demo / "synthetic_policies.parquet")
    for part in range(PARTS):
        policies[part::PARTS].to_parquet(folder / f"part-{part}.parquet", index=False)
    return lambda **options: Book.from_run_file(demo / "run.toml", **{"portfolio": folder} | options)


@pytest.fixture(scope="module")
def alone(book, tmp_path_factory):
    return run(book(workers=1), out=tmp_path_factory.mktemp("alone"), report=False)


def assert_same(result, alone):
    pd.testing.assert_frame_equal(result.reserves, alone.reserves, check_exact=True)
    pd.testing.assert_frame_equal(result.excluded, alone.excluded)
    pd.testing.assert_frame_equal(result.summary, alone.summary, rtol=1e-12, atol=0)
    assert result.manifest["rows"] == alone.manifest["rows"] and (verify(result.folder).status == "ok").all()


@pytest.mark.parametrize(("workers", "batch_size"), [(2, 100_000), (5, 97)])
def test_threads(book, alone, tmp_path, workers, batch_size):
    assert_same(run(book(workers=workers, batch_size=batch_size), out=tmp_path, report=False), alone)


def test_run_on_dask(book, alone, cluster, tmp_path):
    assert_same(run(book(scheduler=cluster), out=tmp_path, report=False), alone)


@pytest.mark.parametrize(
    ("command", "table"),
    [(compare, "accuracy"), (partial(sensitivity, mortality=[0.1], interest=[-0.01]), "sensitivity")],
)
def test_other_commands_on_dask(book, cluster, tmp_path, command, table):
    some = book().policies / "part-[0-2].parquet"
    there, here = command(book(portfolio=some, scheduler=cluster), out=tmp_path), command(book(portfolio=some))
    pd.testing.assert_frame_equal(getattr(there, table), getattr(here, table), rtol=1e-12, atol=1e-6)


def test_group_on_dask(cluster, tmp_path):
    policies = frame(*[{"issue_age": age} for age in range(30, 42)], term=20, duration=5, sex="M")
    basis = Basis(**swiss())
    (parts := tmp_path / "parts").mkdir()
    for part in range(3):
        policies[part::3].to_parquet(parts / f"{part}.parquet", index=False)
    policies[:2].assign(status="dead").to_parquet(leavers := tmp_path / "leavers.parquet", index=False)
    built = group(Book(parts, basis, DATE, scheduler=cluster), out=tmp_path / "built")
    pd.testing.assert_frame_equal(built.groups, group(Book(policies, basis, DATE)).groups, rtol=1e-9)
    later = Book(parts, basis, DATE, scheduler=cluster)
    carried = group(later, totals=built.folder / "totals.parquet", remove=leavers, out=tmp_path / "carried")
    assert carried.groups.reserve.tolist() == pytest.approx(
        group(Book(policies[2:], basis, DATE)).groups.reserve.tolist()
    )


def test_a_local_cluster_from_the_command_line(cli, book, alone, demo, tmp_path):
    flags = ["--portfolio", book().policies, "--out", tmp_path, "--no-report", "--scheduler", "local", "--workers", 2]
    with dask.config.set({"distributed.worker.multiprocessing-method": "spawn"}):
        assert cli("run", demo / "run.toml", *flags).status == 0
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "reserves.parquet"), alone.reserves, check_exact=True)


def test_duplicates_across_partitions(cluster, tmp_path):
    policies = pd.DataFrame(random_policies(121, 20))
    policies[:11].to_parquet(tmp_path / "a.parquet")
    policies[10:].to_csv(tmp_path / "b.csv", index=False)
    path = run_file(tmp_path, "?.*")
    with pytest.raises(InputError, match=r"duplicate \(2 rows: a.parquet row 11; b.csv line 2\)"):
        run(Book.from_run_file(path, scheduler=cluster))
    assert len(run(Book.from_run_file(path, scheduler=cluster, skip_invalid=True), report=False).reserves) == 19


def test_a_worker_is_killed_mid_run(book, alone, tmp_path):
    def doom():
        """This worker dies in its second partition, with some parts of it in place and one half written."""
        from valuation.runs import sinks

        write, left = sinks.write_through, [9]

        def dying(path, data):
            left[0] -= 1
            if not left[0]:
                write(path, data[:100])
                os.kill(os.getpid(), signal.SIGKILL)
            return write(path, data)

        sinks.write_through = dying

    with start_cluster() as started, Client(started, set_as_default=False) as client:
        victim, survivor = client.nthreads()
        client.run(doom, workers=[victim])
        result = run(book(scheduler=started.scheduler_address, batch_size=60), out=tmp_path, report=False)
        assert victim not in client.nthreads() and survivor in client.nthreads()
    assert_same(result, alone)


def test_an_unreachable_scheduler(cli, demo, tmp_path):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        done = cli("run", demo / "run.toml", "--out", tmp_path / "out", "--scheduler", address)
    assert done.status == 2 and "No Dask scheduler answers" in done.err and not (tmp_path / "out").exists()


LEFT_BEHIND = """
import os, signal, sys, threading, time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
import valuation

def die_once_tasks_run():
    while not Path(sys.argv[4]).exists():
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGKILL)

threading.Thread(target=die_once_tasks_run, daemon=True).start()
valuation.run(valuation.Book.from_run_file(sys.argv[1], portfolio=sys.argv[2], scheduler=sys.argv[3]), out=sys.argv[5])
"""


def test_a_killed_clients_tasks_cannot_write_into_the_next_run(book, demo, tmp_path, monkeypatch):
    waiting, go, tried, out = (tmp_path / name for name in ("waiting", "go", "tried", "out"))

    def hold_back():
        """Each worker's next part waits until the next run is under way."""
        parts = FolderSink.parts

        @contextmanager
        def late(sink, _):
            waiting.touch()
            for _ in range(6000):
                if go.exists():
                    break
                time.sleep(0.01)
            try:
                with parts(sink, "999999-000000") as emit:
                    yield emit
            finally:
                tried.touch()

        FolderSink.parts = late

    def finish_late(*arguments, finish=Run.finish):
        go.touch()
        assert any(tried.exists() or time.sleep(0.01) for _ in range(6000))
        return finish(*arguments)

    with start_cluster() as started, Client(started, set_as_default=False) as client:
        client.run(hold_back)
        arguments = [demo / "run.toml", book().policies, started.scheduler_address, waiting, out]
        assert subprocess.run([sys.executable, "-c", LEFT_BEHIND, *arguments], timeout=120).returncode == -9
        monkeypatch.setattr(Run, "finish", finish_late)
        run(run_file(tmp_path, pd.DataFrame(random_policies(5, 40))), out=out, report=False)
    assert len(pd.read_parquet(out / "reserves.parquet")) == 40 and (verify(out).status == "ok").all()


@pytest.mark.parametrize(
    ("package", "version", "message"),
    [
        ("valuation", None, "lacks the package valuation"),
        ("valuation", "0.0.1", "has valuation 0.0.1"),
        ("dask", "2020.1", "has dask 2020.1"),
    ],
)
def test_a_worker_with_other_packages(cli, cluster, demo, tmp_path, package, version, message):
    def swap(pretend):
        import importlib
        import sys
        import types

        if pretend:
            sys.kept = importlib.import_module(package)
        sys.modules[package] = (
            (version and types.SimpleNamespace(**vars(sys.kept) | {"__version__": version})) if pretend else sys.kept
        )

    with Client(cluster, set_as_default=False) as client:
        worker = list(client.nthreads())[:1]
        client.run(swap, True, workers=worker)
        try:
            done = cli("run", demo / "run.toml", "--out", tmp_path / "out", "--scheduler", cluster)
        finally:
            client.run(swap, False, workers=worker)
    assert done.status == 2 and message in done.err and not (tmp_path / "out").exists()


def test_a_scheduler_without_the_package(cli, demo, tmp_path):
    """In a process of its own, where the package cannot be imported."""
    found, start = (
        tmp_path / "scheduler.json",
        "import sys; sys.modules['valuation'] = None; from distributed.cli.dask_scheduler import main; main()",
    )
    flags = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(
        [sys.executable, "-c", start, *flags, "--scheduler-file", found], stderr=subprocess.DEVNULL
    ) as scheduler:
        try:
            assert any((found.exists() and found.read_text().endswith("}")) or time.sleep(0.05) for _ in range(1200))
            done = cli(
                "run",
                demo / "run.toml",
                "--out",
                tmp_path / "out",
                "--scheduler",
                json.loads(found.read_text())["address"],
            )
        finally:
            scheduler.kill()
    assert done.status == 2 and "scheduler lacks the package valuation" in done.err
