"""A change of basis for a book."""

from dataclasses import replace

import numpy as np
import pandas as pd

from valuation.core.errors import InputError
from valuation.core.totals import column_sums, counted
from valuation.core.words import listing
from valuation.papers.moser import crossings
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.tasks.basis_change.page import basis_change_report
from valuation.tasks.basis_change.sums import CHANGE_AHEAD, BasisChange


def basis_change(
    old: Book | PathLike, new: Book | PathLike, *, premiums: str = "refixed", out: PathLike | None = None
) -> Result:
    """The policies of `old`, at its date, on its own bases and on those of `new`, which must have the same names.

    `premiums` are "refixed" on the new bases (Moser's case) or "held". Tables: `basis_change` (a row a policy),
    `summary`, `by_duration`, `run_off`, `example` (one policy's difference by duration) and `crossings`.
    """
    before, after = setup_of(old), setup_of(new)
    if premiums not in ("refixed", "held"):
        raise InputError('premiums must be "refixed" or "held".')
    if missing := [name for name in before.bases.by_name if name not in after.bases.by_name and after.bases.named]:
        raise InputError(
            f"The new bases lack {listing(missing)}. Give each basis the name that it has in the old ones."
        )
    if before.bases.shapes != after.bases.shapes:
        raise InputError("The old and the new bases must have the same rating_shapes, in the same order.")
    with Run("basis-change", out, ["basis_change.parquet", "summary.csv"]) as running:
        bases_after = after.bases.selling(before.bases.products)
        if premiums == "refixed" and (kept := [name for name, on in bases_after.priced_on.items() if on != name]):
            running.warnings.append(
                f"{listing(kept)}: premium_basis keeps the premiums on another basis, so a change to this one does not "
                "fix them anew. Remove premium_basis from the new bases if it should."
            )
        changed = replace(before, bases=bases_after, run_file=after.run_file)
        readers = {reader.sheet.name: reader for reader in changed.readers([])}
        wanted = list(set.intersection(*(set(reader.headers) for reader in readers.values())))
        bases = bases_after.priced_by(before.bases) if premiums == "held" else bases_after
        running.note_book(before, "old")
        running.note_book(changed, "new")
        totals = running.walk(before, BasisChange(readers, bases, premiums == "held"), wanted, label="old")
        by_duration = counted(totals["by_duration"].frame(), "rising", "falling")
        summary = by_duration.drop(columns="duration").groupby("product", as_index=False).sum()
        years = pd.DataFrame(totals["run_off"], columns=CHANGE_AHEAD)
        years = (
            years.loc[: years.index[years.any(axis=1)].max() if years.any(axis=None) else 0]
            .rename_axis("year")
            .reset_index()
        )
        years.insert(3, "difference", years.new - years.old)
        policy, _, curve = next(totals["example"].frame.itertuples(index=False), ("", 0, np.zeros(0)))
        curves = {"run_off": years.difference.to_numpy(), "example": curve}
        found = [
            (name, at)
            for name, each in curves.items()
            for at in crossings(each, 1e-4 * np.abs(each).max(initial=0) + 1e-9)
        ]
        tables = {
            "basis_change": running.per_policy("basis_change", totals["basis_change"]),
            "summary": summary,
            "by_duration": by_duration,
            "run_off": years,
            "example": pd.DataFrame({"duration": np.arange(len(curve)), "difference": curve}),
            "crossings": pd.DataFrame(found, columns=["curve", "at"]),
        }
        return running.finish(
            tables, column_sums(summary) | {"example": policy}, basis_change_report, {"premiums": premiums}
        )
