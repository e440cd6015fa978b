"""The draft of a run file."""

import datetime as dt
import json
import re
from pathlib import Path

from valuation.core.errors import InputError
from valuation.core.words import fold
from valuation.files.sources import open_sheets
from valuation.intake.sheet import InputSettings
from valuation.portfolio.stand_ins import ALL_COLUMNS, ISSUE_PARTS, alternatives
from valuation.portfolio.vocabulary import USUAL_HEADERS
from valuation.runs.book import PathLike
from valuation.runs.manifest import relative
from valuation.tasks.check.guesses import Entries, Guess, Survey, Todo


def draft_run_file(portfolio: PathLike, *, folder: PathLike = ".", sheet: str | None = None) -> str:
    """The text of a commented run file for a portfolio, to be saved in `folder`.

    Each guess is marked. What only the user can know is a TODO, and the file does not run while one is left open.
    """
    if Path(portfolio).suffix == ".toml":
        raise InputError("A draft is made from a portfolio's file, not from a run file.")
    settings = InputSettings(sheet=sheet, hint='Pass --{setting} "{value}"')
    source, *others = open_sheets(Path(portfolio), settings, [*ALL_COLUMNS, *USUAL_HEADERS])
    survey = Survey(source, others)
    columns, defaults = _columns_and_defaults(survey)
    scale = {name: factor for name in survey.headers if (factor := survey.scale(name))}
    lines = [
        "# A draft. Check each line marked as a guess, and answer each TODO. Then try it with `valuation check`.",
        _date_line(survey),
        f"portfolio = {_toml(relative(Path(portfolio), Path(folder)))}",
        'output = "out"',
        'summary_by = ["product", "basis"]',
        *_unused_lines(survey),
        *_basis_lines(survey),
        *_section("columns", "our name = their header", columns),
    ]
    for name in survey.headers:
        if codes := survey.codes(name):
            lines += _section(f"codes.{name}", "their code = our value", codes)
    lines += _section("defaults", "our value for an absent column or an empty cell", defaults)
    lines += _section("scale", "their number times this is ours", scale)
    lines += _section("control", "the extract's own totals over all its rows: the run stops if it reads others", {})
    lines += ["# rows = 0", "# sum_insured = 0"]
    lines += _section("input", "how the file is read; what is left out is detected", survey.forms())
    lines += [f"sheet = {_toml(sheet)}"] if sheet else []
    return "\n".join([*lines, f"# Found: {_toml(source.form)}"]) + "\n"


def _date_line(survey: Survey) -> str:
    if found := survey.date():
        return f"valuation_date = {found[0]}  # guess: from {_toml(found[1])}"
    today = dt.date.today()
    quarter_end = dt.date(today.year, (today.month - 1) // 3 * 3 + 1, 1) - dt.timedelta(1)
    return f"valuation_date = {quarter_end}  # guess: the last quarter's end"


def _columns_and_defaults(survey: Survey) -> tuple[Entries, Entries]:
    columns: Entries = {name: Guess(header) for name, header in survey.headers.items() if fold(name) != fold(header)}
    defaults: Entries = {}
    in_our_words = "annuity" in map(fold, survey.words("product"))
    if survey.pays_annuities and not in_our_words and "annuity_frequency" not in survey.headers:
        defaults["annuity_frequency"] = Todo("no column says how often the annuities are paid: 1, 2, 4 or 12")
    if "issue_year" in survey.headers and survey.headers.keys().isdisjoint(
        {"issue_date", "duration", "duration_months"}
    ):
        defaults |= {name: Todo("no column gives it") for name in ISSUE_PARTS if name not in survey.headers}
    for name, candidates in survey.missing():
        others = "".join(f", or map {other}" for other in alternatives(name)[:3] if candidates)
        if candidates:
            columns[name] = Todo(f"its header, perhaps {' or '.join(map(repr, candidates))}{others}")
        elif name == "policy_id":
            columns[name] = Todo("its header, or '' to number the rows")
        elif name == "product" and survey.pays_annuities:
            defaults[name] = Guess("annuity")
        else:
            defaults[name] = Todo("no column was found: give its value here, or its header under [columns]")
    return columns, defaults


def _unused_lines(survey: Survey) -> list[str]:
    doubtful = survey.doubtful()
    lines = ["", "# Columns that were looked at and set aside. Any other unused column stops the run."]
    entries = [f"    {_value(doubtful.get(header) or Guess(header))}," for header in survey.spare]
    return [*lines, "unused_columns = [", *entries, "]"] if entries else [*lines, "unused_columns = []"]


def _basis_lines(survey: Survey) -> list[str]:
    table = '{ M = "soa:2717", F = "soa:2716" }' if "sex" in survey.headers else '"soa:2717"'
    lines = []
    for name in list({fold(word): word for word in survey.words("basis")}.values())[:40] or ["main"]:
        lines += ["", f"[bases.{_key(name)}]", f"# table = {table}  # TODO: see `valuation tables search WORDS`"]
        lines += [
            "# interest = 0.025  # TODO: a fraction",
            "# close_table = true  # for policies for life on an open table",
        ]
    return lines


def _section(name: str, purpose: str, entries: Entries) -> list[str]:
    lines = ["", f"[{name}]  # {purpose}"]
    for key, entry in entries.items():
        mark = "" if isinstance(entry, Todo) else f"  # guess: {entry.why}".removesuffix(": ")
        lines.append(f"{_key(key)} = {_value(entry)}{mark}")
    return lines


def _value(entry: Guess | Todo) -> str:
    return f"{{ TODO = {_toml(entry.question)} }}" if isinstance(entry, Todo) else _toml(entry.value)


def _toml(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else _toml(text)
