import errno
import hashlib
import os
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from valuation.runs import disk

linux = pytest.mark.skipif(not hasattr(os, "O_DIRECT"), reason="only Linux writes past its cache")


def pages(size, offset=0):
    """Random bytes that start so far into a page of memory."""
    memory = np.frombuffer(pa.allocate_buffer(size + 8192), np.uint8)
    data = memory[-memory.ctypes.data % 4096 + offset :][:size]
    data[:] = np.random.default_rng(size).integers(0, 256, size)
    return memoryview(data)


@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize("size", [0, 100, 4096, 4097, 300_001])
def test_any_bytes_arrive_whole(tmp_path, size, offset):
    (tmp_path / "part").write_bytes(b"x" * 400_000)
    disk.write_through(tmp_path / "part", data := pages(size, offset))
    assert hashlib.sha256((tmp_path / "part").read_bytes()).digest() == hashlib.sha256(data).digest()


@linux
def test_a_drive_that_refuses_direct_writes(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(disk, "_direct", refuse)
    disk.write_through(tmp_path / "part", data := pages(10_000))
    assert (tmp_path / "part").read_bytes() == bytes(data)


@linux
def test_a_write_that_is_cut_short_is_an_error(tmp_path):
    program = f"""
import mmap, pathlib, resource
from valuation.runs.disk import write_through
resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))
write_through(pathlib.Path({str(tmp_path / "part")!r}), memoryview(mmap.mmap(-1, 65536)))
"""
    done = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True)
    assert done.returncode == 1 and "File too large" in done.stderr
