"""The draft of a run file."""

import datetime as dt
import json
import os
import re
from pathlib import Path

from valuation.core.errors import InputError
from valuation.core.words import fold, nearest
from valuation.files.sources import open_sheets
from valuation.intake.cells import CellReader
from valuation.intake.sheet import Chunk, InputSettings, Sheet
from valuation.intake.text import BLANKS, as_text
from valuation.mortality.keys import fold_key
from valuation.portfolio.columns import AMOUNTS, CODES, COLUMNS, DATES, RATES
from valuation.portfolio.reader import REQUIRED
from valuation.portfolio.vocabulary import HEADERS, WORDS, usual_header
from valuation.runs.book import PathLike
from valuation.runs.manifest import relative

_MOST_CODES = 40


def draft_run_file(portfolio: PathLike, *, folder: PathLike = ".", sheet: str | None = None) -> str:
    """The text of a commented run file for a portfolio, to be saved in `folder`.

    What only the user can know, such as the tables, is left commented out, so that a draft never runs on a guess.
    """
    if not isinstance(portfolio, str | os.PathLike) or Path(portfolio).suffix == ".toml":
        raise InputError("A draft is made from a portfolio's file: Parquet, CSV or xlsx.")
    settings = InputSettings(sheet=sheet, hint='Pass --{setting} "{value}"')
    source = open_sheets(Path(portfolio), settings, [*COLUMNS, *HEADERS])[0]
    headers = _guess_headers(source)
    codes = _codes(source, {name: headers[name] for name in ("basis", "sex", *CODES) if name in headers})
    today = dt.date.today()
    quarter_end = dt.date(today.year, (today.month - 1) // 3 * 3 + 1, 1) - dt.timedelta(1)
    lines = [
        "# A draft. Check each line, fill in those marked TODO, then try it with `valuation check`.",
        f"valuation_date = {quarter_end}  # the last quarter's end",
        f"portfolio = {_toml(relative(Path(portfolio), Path(folder)))}",
        'output = "out"',
        'summary_by = ["product", "basis"]',
    ]
    for name in [name for name in codes.get("basis", []) if name] or ["main"]:
        table = '{ M = "soa:2717", F = "soa:2716" }' if "sex" in headers else '"soa:2717"'
        lines += ["", f"[bases.{_key(name)}]", f"# table = {table}  # TODO: see `valuation tables search WORDS`"]
        lines += [
            "# interest = 0.025  # TODO: a fraction",
            "# close_table = true  # for policies for life on an open table",
        ]
    lines += ["", "[columns]  # our name = their header"]
    lines += [f"{name} = {_toml(header)}" for name, header in headers.items() if fold(name) != fold(header)]
    lines += [
        f'# {names[0]} = ""  # TODO: {" or ".join(names)} is needed'
        for names in REQUIRED
        if not headers.keys() & {*names}
    ]
    if spare := [_toml(header) for header in source.headers if header and header not in headers.values()]:
        lines.append(f"# Not used: {', '.join(spare)}")
    for name, found in codes.items():
        lines += _code_lines(name, found)
    lines += ["", "[input]  # how the file is read; what is left out is detected", f"# Found: {_toml(source.form)}"]
    lines += ([f"sheet = {_toml(sheet)}"] if sheet else []) + _open_forms(source, headers)
    return "\n".join(lines) + "\n"


def _guess_headers(sheet: Sheet) -> dict[str, str]:
    ours = {fold(name): name for name in COLUMNS}
    found: dict[str, str] = {}
    for guess in (lambda h: ours.get(fold(h)), usual_header, lambda h: nearest(h, COLUMNS, 0.85)):
        for header in sheet.headers:
            if header not in found.values() and (name := guess(header)):
                found.setdefault(name, header)
    return found


def _codes(sheet: Sheet, headers: dict[str, str]) -> dict[str, list[str]]:
    found: dict[str, dict[str, str]] = {name: {} for name in headers}
    for chunk in sheet.scan(list(headers.values())) if headers else ():
        for name, header in headers.items():
            for code in as_text(chunk.cells[header]).unique()[:_MOST_CODES].to_pylist():
                found[name].setdefault(fold(code), code)
    return {name: sorted(codes.values())[:_MOST_CODES] for name, codes in found.items()}


def _code_lines(name: str, codes: list[str]) -> list[str]:
    if name == "basis":
        return []
    what, known = ("M or F", ["m", "f"]) if name == "sex" else (CODES[name][0], list(CODES[name][1]))
    what = ", ".join(known) if name == "product" else what
    lines = []
    for code in codes:
        if code.lower() not in BLANKS and fold_key(code, name) not in map(fold, known):
            guess = next((ours for theirs, ours in WORDS.items() if fold(theirs) == fold(code) and ours in known), None)
            lines.append(f"{_key(code)} = {_toml(guess)}" if guess else f'# {_key(code)} = ""  # TODO: {what}')
    return ["", f"[codes.{name}]  # their code = our value", *lines] if lines else []


def _open_forms(sheet: Sheet, headers: dict[str, str]) -> list[str]:
    """A line for each setting that the file does not settle by itself."""
    reader, lines = CellReader(sheet, InputSettings()), {}
    for name, header in headers.items():
        chunk: Chunk | None = next(sheet.scan([header]), None) if name in (*DATES, *AMOUNTS, *RATES) else None
        try:
            if chunk:
                reader.dates(chunk, header, name) if name in DATES else reader.numbers(chunk, header, name, {})
        except InputError:
            line = '# date_order = "dmy"  # TODO: or "mdy"' if name in DATES else '# decimal = "."  # TODO: or ","'
            lines[line] = f"{line}; {_toml(header)} does not show which"
    return list(lines.values())


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else _toml(text)
