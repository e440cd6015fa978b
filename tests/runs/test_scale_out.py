"""Threads, batches and Dask give one result. Every socket here is on loopback and belongs to the test."""

import os
import signal
import socket
from pathlib import Path

import pandas as pd
import pytest
from books import random_policies, run_file
from distributed import Client, LocalCluster

from valuation import Book, InputError, compare, run, sensitivity, verify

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
    return lambda **options: Book.from_run_file(demo / "run.toml", portfolio=folder, **options)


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


@pytest.mark.parametrize(("command", "table"), [(compare, "accuracy"), (sensitivity, "sensitivity")])
def test_other_commands_on_dask(book, cluster, tmp_path, command, table):
    there, here = command(book(scheduler=cluster), out=tmp_path), command(book())
    pd.testing.assert_frame_equal(getattr(there, table), getattr(here, table), rtol=1e-12, atol=1e-6)


def test_a_local_cluster_from_the_command_line(cli, book, alone, demo, tmp_path):
    flags = ["--portfolio", book().policies, "--out", tmp_path, "--no-report", "--scheduler", "local", "--workers", 2]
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
        write, left = Path.write_bytes, [9]

        def dying(path, data):
            left[0] -= bytes(data)[:4] == b"PAR1"
            if not left[0]:
                write(path, bytes(data)[:100])
                os.kill(os.getpid(), signal.SIGKILL)
            return write(path, data)

        Path.write_bytes = dying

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
