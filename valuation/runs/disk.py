"""Getting results onto the disk, so that a finished run survives a power cut."""

import errno
import os
from contextlib import suppress
from pathlib import Path

_PAGE = 4096


def write_through(path: Path, data: memoryview) -> None:
    """Write a file straight to the disk, so that `flush` has little to wait for.

    Copying into the system's cache takes as much processor time as encoding did. Linux can do without it for whole
    pages. Whatever that leaves, on any system and for any reason, is written in the usual way.
    """
    done = 0
    if hasattr(os, "O_DIRECT") and len(data) >= _PAGE:
        with suppress(OSError), open(path, "wb", buffering=0, opener=_direct) as file:
            done = file.write(data[: len(data) - len(data) % _PAGE])
    with path.open("r+b" if done else "wb") as rest:
        rest.seek(done)
        rest.write(data[done:])


def _direct(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_DIRECT, 0o666)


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
