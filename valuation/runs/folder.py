"""The output folder. Results are built aside and moved in at the end, the manifest last."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from valuation.core.errors import InputError
from valuation.files.writers import sha256
from valuation.runs.manifest import MANIFEST, read_manifest

_WORK = ".valuation-work"
_LOCK = ".valuation-lock"


class OutputFolder:
    """Holds the folder's lock while it is open. Only files that the previous manifest lists are ever replaced.

    Publishing takes a few renames. A journal written before the first lets the next command undo them, if the
    process dies before the last.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self._work = self.path / _WORK
        self.results, self.scratch, self._old = (self._work / name for name in ("new", "scratch", "old"))
        self._journal = self._work / "journal"
        self.notes: list[str] = []

    def __enter__(self) -> Self:
        from filelock import FileLock, Timeout

        self._made = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(self.path / _LOCK)
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"Another run is writing to {self.path}. Wait for it, or choose another --out.") from None
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be the output folder: {error.strerror}. Choose another --out."
            ) from None
        try:
            self._tidy()
            self.results.mkdir(parents=True)
            self.scratch.mkdir()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._tidy()
        finally:
            with suppress(OSError):
                (self.path / _LOCK).unlink()  # filelock notices a lock that was taken on an unlinked file
            self._lock.release()
            for folder in self._made:
                with suppress(OSError):
                    folder.rmdir()

    @property
    def interrupted(self) -> bool:
        return self._journal.exists()

    def _tidy(self) -> None:
        """Undo a publication that did not reach its last step, and remove the work folder."""
        if self.interrupted and (self.results / MANIFEST).exists():
            for name in self._journal.read_text().splitlines():
                if not (self.results / name).exists() and (self.path / name).exists():
                    os.rename(self.path / name, self.results / name)
            self._journal.write_text("")  # from here on, what stands in the folder is the old results
            for old in sorted(self._old.iterdir(), key=lambda path: path.name == MANIFEST):
                os.rename(old, self.path / old.name)
        self._journal.unlink(missing_ok=True)
        shutil.rmtree(self._work, ignore_errors=True)

    def claim(self, command: str, names: Iterable[str], inputs: Iterable[Path]) -> dict[str, str]:
        """Check that the named results may be written. Returns the previous ones, with their hashes."""
        previous: dict[str, Any] = read_manifest(self.path) if (self.path / MANIFEST).exists() else {}
        if previous and previous["command"] != command:
            raise InputError(f"{self.path} holds the results of `{previous['command']}`. Choose another --out.")
        ours = {output["path"]: output["sha256"] for output in previous.get("outputs", [])}
        protected = {path.resolve() for path in inputs}
        for name in {*names, *map(_top, ours)} - {MANIFEST}:
            top = self.path / name
            for path in sorted(top.rglob("*")) if top.is_dir() and not top.is_symlink() else [top]:
                if path.resolve() in protected:
                    raise InputError(f"{path} is an input, and the results would replace it. Choose another --out.")
                if (
                    os.path.lexists(path)
                    and path.name != ".DS_Store"
                    and path.relative_to(self.path).as_posix() not in ours
                ):
                    raise InputError(
                        f"{path} was not written by valuation and is in the way. Move it, or choose another --out."
                    )
        return ours

    def publish(self, command: str, inputs: Iterable[Path]) -> None:
        names = sorted((path.name for path in self.results.iterdir()), key=lambda name: name == MANIFEST)
        previous = self.claim(command, names, inputs)
        self._keep_edits(previous)
        self._old.mkdir()
        pending = self._journal.with_suffix(".tmp")
        pending.write_text("\n".join(names))
        os.replace(pending, self._journal)
        for name in dict.fromkeys([MANIFEST, *map(_top, previous), *names]):
            if (self.path / name).exists():
                os.rename(self.path / name, self._old / name)
        for name in names:
            os.rename(self.results / name, self.path / name)

    def _keep_edits(self, previous: dict[str, str]) -> None:
        """A result that somebody has edited since is their work, so a copy stays."""
        for name, expected in previous.items():
            path = self.path / name
            if path.is_file() and (found := sha256(path)) != expected:
                kept = self.path / f"{path.stem}.edited-{found[:8]}{path.suffix}"
                if not kept.exists():
                    shutil.copy2(path, kept)
                self.notes.append(f"{name} had been edited since the last run. It is kept as {kept.name}.")


def _top(path: str) -> str:
    return path.partition("/")[0]
