"""`[control]`: the extract's own totals, against what was read."""

from typing import Annotated

import numpy as np
from pydantic import Field

from valuation.core.arrays import Floats
from valuation.core.limits import MAX_AMOUNT
from valuation.intake.findings import Findings
from valuation.intake.sheet import Chunk
from valuation.mortality.settings import Number, Settings
from valuation.portfolio.fields import filled
from valuation.portfolio.reader import Reader


class Control(Settings):
    """Both cover every row of the extract, valued or not."""

    rows: Annotated[int, Field(ge=0, strict=True)] | None = None
    sum_insured: Number | None = None

    def faults(self, rows: int, sums: Floats) -> list[str]:
        """`sums` adds up `sums_insured`. A control total that is a whole number may have been rounded."""
        found = []
        if self.rows not in (None, rows):
            found.append(f"rows = {self.rows:,}, but {rows:,} were read.")
        if (total := self.sum_insured) is not None:
            allowed = (0.5 if total == round(total) else 0.005) + 1e-13 * abs(total)
            if not (np.abs(sums - total) <= allowed).any():
                weighted = f", or {sums[1]:,.2f} with each row times its policy_count" * bool(sums[1] != sums[0])
                found.append(f"sum_insured = {total:,.2f}, but the rows that were read have {sums[0]:,.2f}{weighted}.")
        return found


def sums_insured(reader: Reader, chunk: Chunk) -> Floats:
    """The column's sum, and the same weighted by `policy_count`: in our units, then in the extract's."""
    fields = reader.fields(chunk, Findings(chunk, "row"))
    ours, theirs = np.full((2, chunk.size), np.nan)
    for name in ("current_sum_insured", "sum_insured"):
        amounts = fields.number(name, -MAX_AMOUNT, MAX_AMOUNT)
        ours = np.where(np.isnan(amounts), ours, amounts)
        theirs = np.where(np.isnan(amounts), theirs, amounts / float(reader.translation.scale.get(name, 1)))
    policies = filled(fields.number("policy_count", 0, MAX_AMOUNT), 1)
    return np.array([np.nansum(amounts * weight) for amounts in (ours, theirs) for weight in (1, policies)])
