"""A text file as rows of cells: delimited, or aligned with spaces."""

import csv
import io
import re
from collections import Counter
from itertools import islice, pairwise

from valuation.core.errors import InputError
from valuation.core.words import quoted
from valuation.files.layouts.labels import says
from valuation.files.layouts.limits import MAX_CELLS
from valuation.files.layouts.vocabulary import AGE
from valuation.files.spreadsheets import Worksheet

_NUMBER = re.compile(r"\s*[-+]?[\d.,']*\d(?:[ \u00a0\u202f]\d{3})*(?:[eE][-+]?\d+)?\s*[%‰]?\s*")
_TOKEN = re.compile(r'"[^"]*"|\S+')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_SAMPLE = 400


def text_sheet(text: str, name: str, delimiter: str | None) -> Worksheet:
    text = text.rstrip("\x1a")
    if text.count("\n") > MAX_CELLS:
        raise _too_large(name)
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    delimiter = delimiter or (declared[1] if declared else _delimiter(text))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"{name}: {quoted(delimiter)} cannot be a delimiter. Give one character.")
    if (len(text.split(None, MAX_CELLS)) if delimiter == " " else text.count(delimiter)) > MAX_CELLS:
        raise _too_large(name)
    rows = _aligned(text.expandtabs().splitlines()) if delimiter == " " else _delimited(text, name, delimiter)
    if declared:
        rows[0] = []
    if delimiter == "\t" and _has_joined_keys(rows):
        rows = [[*row[0].split(","), *row[1:]] if row else row for row in rows]
    width = max(map(len, rows), default=0)
    if len(rows) * width > MAX_CELLS:
        raise _too_large(name)
    if _lacks_first_header(rows, width):
        rows[0] = ["", *rows[0]]
    return Worksheet("", [row + [""] * (width - len(row)) for row in rows], [])


def _has_joined_keys(rows: list[list[str]]) -> bool:
    """Statistical databases write a row's keys into its first field, as `sex,age,geo`."""
    commas = {row[0].count(",") for row in rows if row}
    return (
        len(commas) == 1 and min(commas) > 0 and any(says(AGE, [key]) for key in next(filter(None, rows))[0].split(","))
    )


def _lacks_first_header(rows: list[list[str]], width: int) -> bool:
    """R writes no header over its row names, which are row numbers or the ages."""
    if len(rows) < 3 or not 0 < len(rows[0]) == width - 1 or not all(rows[0]):
        return False
    if not all(len(row) == width and row[-1] and row[0].isdecimal() for row in rows[1:]):
        return False
    return not says(AGE, rows[0][:1]) or ([row[0] for row in rows[1:3]] == ["1", "2"] and rows[1][1].isdecimal())


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is over the limit of {MAX_CELLS:,} cells for tables. Keep the rows that you need.")


def _delimiter(text: str) -> str:
    """The one that sets numbers apart in most lines. Commas and spaces also stand inside numbers, so they come last."""
    lines = text[:1_000_000].splitlines()[:_SAMPLE]

    def numbers(delimiter: str) -> list[int]:
        rows = (line.replace('"', "").split(None if delimiter == " " else delimiter) for line in lines)
        return [sum(bool(_NUMBER.fullmatch(cell)) for cell in islice(row, 50)) * (len(row) > 1) for row in rows]

    found = {delimiter: numbers(delimiter) for delimiter in ";\t|, "}
    split = {delimiter: sum(map(bool, counts)) for delimiter, counts in found.items()}
    for delimiter in ";\t|":
        if split[delimiter] > 0.6 * max(split.values()):
            return delimiter
    spaced = sum(bool(re.search(r"\d\s{2,}[-\d]|^\s*\d+\s\d+,", line)) for line in lines) > split[","] / 2
    return " " if sum(found[" "]) > 1.3 * sum(found[","]) or (spaced and split[" "] >= split[","]) else ","


def _delimited(text: str, name: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        rows = list(reader)
    except csv.Error as error:
        raise InputError(f"{name}: line {reader.line_num:,} cannot be read: {error}. Export it again.") from None
    if rows and rows[-1] and "\n" in rows[-1][-1] and text.count('"') % 2:
        raise InputError(f"{name}: a quotation mark is never closed, at {quoted(rows[-1][-1])}. Mend that line.")
    if len(set(map(len, rows))) == 1:
        return rows
    lengths = Counter(len(row) for row in rows if len(row) > 1 and _NUMBER.fullmatch(row[-1]))
    for usual, often in lengths.most_common(1):
        longer = [row for row in rows if len(row) > usual and _NUMBER.fullmatch(row[-1]) and _NUMBER.fullmatch(row[0])]
        widest_header = max((len(row) for row in rows if row and not _NUMBER.fullmatch(row[0])), default=usual)
        if longer and often > len(longer) and len(longer[0]) > widest_header and widest_header <= usual:
            raise InputError(
                f"{name}: line {rows.index(longer[0]) + 1:,} has {len(longer[0])} fields, but the others have {usual}. "
                "Mend it, or put quotes around numbers with a decimal comma."
            )
    return rows


def _aligned(lines: list[str]) -> list[list[str]]:
    """Full lines give the columns' places. The cells of a shorter line go to the columns that they stand in."""
    tokens = [list(_TOKEN.finditer(line)) for line in lines]
    is_data = [2 * sum(bool(_NUMBER.fullmatch(t[0])) or t[0] in (".", "NA") for t in row) > len(row) for row in tokens]
    lengths = Counter(len(row) for row, data in zip(tokens, is_data, strict=True) if data and len(row) > 1)
    width = max((length for length, often in lengths.items() if often > 2 or len(lengths) == 1), default=0)
    full = [row for row, data in zip(tokens, is_data, strict=True) if data and len(row) == width][:_SAMPLE]
    spans = [(min(t.start() for t in column), max(t.end() for t in column)) for column in zip(*full, strict=True)]
    is_aligned = any("  " in line for line in lines[-_SAMPLE:]) and all(
        left[1] <= right[0] for left, right in pairwise(spans)
    )
    rows: list[list[str]] = []
    in_header = above_header = False
    for line, row, data in list(zip(lines, tokens, is_data, strict=True))[::-1]:
        # Column labels stand in the paragraph next above the numbers. What stands higher is a title.
        in_header, above_header = (
            not data and (in_header or bool(row)),
            not data and (above_header or (in_header and not row)),
        )
        cells = row if data or len(row) == width else list(_PHRASE.finditer(line))
        if above_header or not spans:
            rows.append([line.strip()])
        elif not is_aligned:
            is_row = data or len(row) in (width, width - 1)
            rows.append([cell[0].strip('"') for cell in row] if is_row else [line.strip()])
        elif data and len(row) == width:
            rows.append([cell[0] for cell in row])
        elif data or len(cells) > 1:
            rows.append(_placed(cells, spans))
        else:
            rows.append([line.strip()])
    return rows[::-1]


def _placed(cells: list[re.Match[str]], spans: list[tuple[int, int]]) -> list[str]:
    if len(cells) == len(spans):
        return [cell[0].strip('"') for cell in cells]
    placed = [""] * len(spans)
    for cell in cells:
        overlaps = [min(end, cell.end()) - max(start, cell.start()) for start, end in spans]
        column = overlaps.index(max(overlaps))
        placed[column] = f"{placed[column]} {cell[0]}".strip()
    return placed
