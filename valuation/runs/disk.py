"""Getting results onto the disk, so that a finished run survives a power cut."""

import errno
import os
from contextlib import suppress
from pathlib import Path


def start_flush(path: Path) -> None:
    """Lets the disk take a file while the work goes on, so that `flush` has little to wait for."""
    if hasattr(os, "posix_fadvise"):  # Linux starts to write the pages that it is told are not needed
        with path.open("rb") as file, suppress(OSError):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def flush(path: Path) -> None:
    """A file's bytes, or the names in a folder. Windows flushes only what is open for writing, and no folder."""
    if path.is_dir() and os.name == "nt":
        return
    handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network drives cannot
            raise
    finally:
        os.close(handle)
