"""A delimited text file as a sheet, streamed through pyarrow block by block."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from valuation.core.arrays import Ints
from valuation.core.errors import InputError
from valuation.core.limits import MAX_LINE_BYTES, MAX_TITLE_ROWS
from valuation.core.words import quoted
from valuation.files.header_row import filled, find_header, known_headers
from valuation.files.text_file import TextFile
from valuation.intake.sheet import Chunk, InputSettings, Sheet, single
from valuation.intake.text import as_text, flags, used_bytes

_DELIMITERS = {";": "semicolons", "\t": "tabs", "|": "pipes", ",": "commas"}
_LAST_ROW = "\x1e"  # appended to each block: if it comes back as a row, the block did not end inside quotes
_LARGEST_BLOCK = 1 << 24


class CsvSheet(Sheet):
    """Every cell is read as text. Empty rows are passed over."""

    unit = "line"
    format = "CSV"

    def __init__(self, file: TextFile, settings: InputSettings, known: Collection[str]) -> None:
        self.path, self.name, self._file = file.path, file.name, file
        head = file.head()
        lines = head.splitlines(keepends=True)[: MAX_TITLE_ROWS + (settings.header_row or 0) + 20]
        if not head.strip():
            raise InputError(f"{self.name} is empty. Export it again.")
        self._check_length(max(map(len, lines)))
        texts = [line.decode(errors="replace") for line in lines]
        self._delimiter = settings.delimiter or _delimiter(texts, known)
        rows, ends = _rows(texts, self._delimiter)
        if settings.header_row:
            at = sum(end < settings.header_row for end in ends)
        else:
            at = find_header(rows[: MAX_TITLE_ROWS + 1], known)
        if at >= len(rows) or len(self._delimiter.encode()) != 1 or self._delimiter in '"\r\n':
            raise InputError(f"{self.name}: no header was found. Check header_row and delimiter under [input].")
        headers, body = [header.strip() for header in rows[at]], self._policy_rows(rows[at + 1 :])
        as_r_writes = texts[ends[at] - 1].startswith('"') and all(text.startswith('"') for text in texts[ends[at] :])
        has_row_names = _has_row_names(headers, body, as_r_writes)
        first = body[0] if body else headers
        if has_row_names:
            numbered = all(row[0] == str(number) for number, row in enumerate(body, 1))
            headers = ["" if numbered else "row.names", *headers]
        elif not filled(headers[len(first) :]) and not filled(first[len(headers) :]):  # trailing delimiters
            headers = (headers + [""] * len(first))[: len(first)]
        separated = _DELIMITERS.get(self._delimiter, "spaces" if self._delimiter == " " else self._delimiter)
        super().__init__(self.name, headers, f"{self.format}, {file.encoding}, {separated}, header in line {ends[at]}")
        if has_row_names and not as_r_writes:
            self.notes.append(
                f"{self.name}: the header is one field short, so the first field of each line was taken for a row "
                "name, as R writes it. If another header is missing, add it."
            )
        self._title_lines, self._title_bytes = ends[at], sum(map(len, lines[: ends[at]]))
        self._line_bytes = sum(map(len, lines)) // len(lines)
        self._newline = b"\n" if b"\n" in head or b"\r" not in head else b"\r"

    def _policy_rows(self, rows: list[list[str]]) -> list[list[str]]:
        return [row for row in rows if filled(row)]

    def _body(self, size: int) -> Iterator[bytes]:
        """The text below the header, in blocks."""
        skip = self._title_bytes
        for block in self._file.blocks(size):
            yield block[skip:]
            skip = max(skip - len(block), 0)

    def _check_length(self, length: int) -> None:
        if length > MAX_LINE_BYTES:
            raise InputError(f"{self.name}: a line is over the limit of {MAX_LINE_BYTES:,} bytes. Is it a CSV file?")

    def chunks(self, partition: int, headers: Sequence[str], rows: int, codes: Sequence[str] = ()) -> Iterator[Chunk]:
        line = self._title_lines + 1
        for table, ragged, has_quotes in self._tables(min(rows * self._line_bytes, _LARGEST_BLOCK)):
            columns = [single(column) for column in table.columns]
            numbers, following = self._line_numbers(columns, ragged, line, has_quotes)
            blank = np.arange(len(table))
            for column in columns:
                blank = blank[flags(pc.equal(as_text(column if len(blank) == len(table) else column.take(blank)), ""))]
            cells = {header: columns[self.headers.index(header)] for header in headers}
            if len(blank):
                kept = np.delete(np.arange(len(table)), blank)
                cells, numbers = {header: column.take(kept) for header, column in cells.items()}, numbers[kept]
            if len(numbers):
                yield Chunk(cells, len(numbers), line, numbers)
            line = following

    def _tables(self, size: int) -> Iterator[tuple[pa.Table, list[arrow_csv.InvalidRow], bool]]:
        rest = b""
        for block in self._body(size):
            rest += block
            for cut in self._cuts(rest):
                if parsed := self._parse(rest[:cut]):
                    yield *parsed, b'"' in rest
                    rest = rest[cut:]
                    break
            if len(rest) > MAX_LINE_BYTES and self._newline in rest:
                raise self._open_quote(rest)
            self._check_length(len(rest))
        if rest := rest.rstrip(b"\x1a"):
            if not (parsed := self._parse(rest + self._newline)):
                raise self._open_quote(rest)
            if rest.strip():
                self._note_open_end()
            yield *parsed, b'"' in rest

    def _note_open_end(self) -> None:
        note = f"{self.name}: the last line has no line end. Check that the file was not cut short."
        if note not in self.notes:
            self.notes.append(note)

    def _cuts(self, data: bytes) -> Iterator[int]:
        """Line ends at which the data may be cut: the last, then the last before a quote that may be open."""
        end = data.rfind(self._newline) + 1
        for _ in range(8):
            if not end:
                return
            yield end
            end = data.rfind(self._newline, 0, max(data.rfind(b'"', 0, end), 0)) + 1

    def _parse(self, data: bytes) -> tuple[pa.Table, list[arrow_csv.InvalidRow]] | None:
        half = MAX_LINE_BYTES // 2  # a line that is too long covers one of these stretches
        if any(data.find(self._newline, at, at + half) < 0 for at in range(0, len(data), half)):
            self._check_length(max(map(len, data.split(self._newline))) + 1)
        names, ragged = [str(number) for number in range(len(self.headers))], []

        def keep(row: arrow_csv.InvalidRow) -> str:
            ragged.append(row)
            return "skip"

        data += (_LAST_ROW + self._delimiter * (len(names) - 1) + "\n").encode()
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(
                delimiter=self._delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=keep
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        return (table[:-1], ragged) if len(table) and table[0][-1].as_py() == _LAST_ROW else None

    def _open_quote(self, data: bytes) -> InputError:
        line = next((line for line in data.splitlines() if line.count(b'"') % 2), data)
        return InputError(
            f"{self.name}: a quotation mark is never closed, in the line {quoted(line.decode(errors='replace'))}. "
            "Mend that line, or export the file again if it was cut short."
        )

    def _line_numbers(
        self, columns: list[pa.Array], ragged: list[arrow_csv.InvalidRow], first: int, has_quotes: bool
    ) -> tuple[Ints, int]:
        """The line on which each row starts, and the line after the block. Rows that would be lost are errors."""
        places = np.delete(np.arange(len(columns[0]) + len(ragged)), [row.number - 1 for row in ragged])
        spans = np.ones(len(places) + len(ragged), np.int64)
        for column in columns if has_quotes else ():
            if (used_bytes(column) == self._newline[0]).any():
                breaks = pc.count_substring(column, self._newline.decode()).to_numpy()
                spans[places] += breaks
                swallowed = (breaks > 0) & (pc.count_substring(column, self._delimiter).to_numpy() >= len(columns) - 1)
                if swallowed.any():
                    raise self._open_quote(b'"' + column[swallowed.argmax()].as_py().encode())
        starts = first + np.cumsum(spans) - spans
        for row in ragged:
            if row.text.replace(self._delimiter, "").strip():
                raise InputError(
                    f"{self.name}: line {starts[row.number - 1]:,} has {row.actual_columns} fields, but the header has "
                    f"{len(columns)}: {quoted(row.text)}. Remove it if it is a totals row or a footer, put quotes "
                    "around text that holds the delimiter, or export the file again if it was cut short."
                )
        return starts[places], first + int(spans.sum())


def _rows(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each ends."""
    rows, ends = [], []
    try:
        reader = csv.reader(io.StringIO("".join(lines), newline=""), delimiter=delimiter)
        for row in islice(reader, len(lines)):
            rows.append(row)
            ends.append(reader.line_num)
    except (csv.Error, TypeError, ValueError):
        pass  # the rows so far are enough to find the header; the full read reports the fault
    return rows, ends


def _has_row_names(headers: list[str], rows: list[list[str]], as_r_writes: bool) -> bool:
    """R's write.table starts each line with the row's name, and gives that field no header."""
    if not rows or any(len(row) != len(headers) + 1 for row in rows[:-1] or rows):  # the last may be cut off
        return False
    names = [row[0].strip() for row in rows]
    numbered = all(name.isdecimal() for name in names)
    if not filled(rows[0][-1:]):  # an empty last field is more likely a trailing delimiter
        return as_r_writes and numbered and any(filled(row[len(headers) :]) for row in rows)
    return (as_r_writes or numbered) and len(set(names)) == len(names)


def _delimiter(lines: list[str], known: Collection[str]) -> str:
    """The one that reveals the most known headers, or else splits the most lines alike."""
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        return declared[1]
    if re.fullmatch(r'"[^"]+"( "[^"]+")+\s*', lines[0]):  # R's write.table
        return " "

    def merit(delimiter: str) -> tuple[int, int]:
        rows = _rows(lines, delimiter)[0]
        named = max((known_headers(row, known) for row in rows), default=0)
        alike = Counter(len(row) for row in rows if len(row) > 1)
        return named * (named >= 2), max(alike.values(), default=0)

    return max(_DELIMITERS, key=merit)
