"""A text file, plain or gzipped, in any usual encoding, as blocks of UTF-8."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from valuation.core.errors import InputError
from valuation.core.limits import MAX_LINE_BYTES
from valuation.core.words import quoted
from valuation.intake.sheet import InputSettings

_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
_BLOCK = 1 << 22


class TextFile:
    def __init__(self, path: Path, name: str, settings: InputSettings) -> None:
        self.path, self.name = path, name
        self._hint = settings.hint.format(setting="encoding", value="windows-1252")
        self._hint += ", or whichever it is." if "{value}" in settings.hint else "."
        try:
            self.encoding = codecs.lookup(settings.encoding).name if settings.encoding else self._detect()
            b" ".decode(self.encoding, "ignore")
        except LookupError:
            raise InputError(f"{name}: {quoted(settings.encoding)} is not a text encoding. {self._hint}") from None

    def _raw(self, size: int) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
                while block := source.read(size):
                    yield block
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} cannot be read: {error}. Export or copy it again.") from None

    def _detect(self) -> str:
        """By its byte-order mark; else UTF-8 if the whole file is; else Windows-1252."""
        head = next(self._raw(4096), b"")
        for mark, encoding in [*_MARKS, (codecs.BOM_UTF8, "utf-8")]:
            if head.startswith(mark):
                return encoding
        for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if zeros.count(0) > len(zeros) * 0.6 and b"\0\0" not in head:
                return encoding
        decoder, accents, broken = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
        for block in self._raw(_BLOCK):
            if b"\0" in block:
                raise self._binary()
            high = np.frombuffer(block, np.int8) < 0
            if not (decoder.getstate()[0] or high[-1] or (high[1:] & high[:-1]).any()):
                broken += int(np.count_nonzero(high))  # no byte above 127 stands alone in UTF-8
            else:
                text = decoder.decode(block)
                lost = text.count("\ufffd")
                accents += len(text) - len(text.encode("ascii", "ignore")) - lost
                broken += lost - block.count("\ufffd".encode())
        broken += bool(decoder.getstate()[0])
        # A few pairs in Windows-1252, such as É’, happen to be valid UTF-8.
        if broken and accents * 10 > broken:
            raise InputError(f"{self.name} is partly UTF-8 and partly not. Keep to one encoding. {self._hint}")
        return "cp1252" if broken else "utf-8"

    def _binary(self) -> InputError:
        return InputError(f"{self.name} is not text, or is damaged: it holds zero bytes. Give Parquet, CSV or xlsx.")

    def head(self) -> bytes:
        return next(self.blocks(4 * MAX_LINE_BYTES), b"")

    def _is_latin(self, block: bytes) -> bool:
        """Windows-1252 without its bytes 128 to 159 is Latin-1, which decodes several times faster."""
        return self.encoding == "cp1252" and np.frombuffer(block, np.int8).min() >= 160 - 256

    def blocks(self, size: int) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for number, block in enumerate(self._raw(max(size, 64))):
                if not (self.encoding in ("utf-8", "cp1252") and block.isascii() and not decoder.getstate()[0]):
                    block = (block.decode("latin-1") if self._is_latin(block) else decoder.decode(block)).encode()
                if b"\0" in block:
                    raise self._binary()
                yield block if number else block.removeprefix(codecs.BOM_UTF8)
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise InputError(
                f"{self.name} is cut short, or is not in the encoding {self.encoding}. {self._hint}"
            ) from None
