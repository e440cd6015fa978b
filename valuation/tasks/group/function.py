"""The grouped valuation."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from valuation.core.errors import InputError
from valuation.core.totals import counted, whole_if_near
from valuation.core.words import count
from valuation.mortality.bases import Bases
from valuation.runs.book import Book, PathLike, setup_of
from valuation.runs.result import Result
from valuation.runs.run import Run
from valuation.runs.visit import Outcome
from valuation.tasks.group import stored
from valuation.tasks.group.carry import carried
from valuation.tasks.group.ledger import Ledger
from valuation.tasks.group.level_legs import PARAMETERS
from valuation.tasks.group.mean_ages import reserves
from valuation.tasks.group.page import group_report
from valuation.tasks.group.quarters import quarter_ending
from valuation.tasks.group.reasons import GIVEN_FLOOR
from valuation.tasks.group.sums import AMOUNTS, grouping


def group(
    book: Book | PathLike,
    *,
    totals: pd.DataFrame | PathLike | None = None,
    add: pd.DataFrame | PathLike | None = None,
    remove: pd.DataFrame | PathLike | None = None,
    out: PathLike | None = None,
) -> Result:
    """The reserve at a quarter's end from totals by group. Tables: `groups`, `totals`, `excluded`.

    With the `totals` of an earlier result, or its totals.parquet, the book gives only the bases and the later date: its
    policies are not opened. `remove` holds the leavers as they stood at the totals' date, and `add` the new business.
    """
    setup = setup_of(book)
    quarter = quarter_ending(setup.date)
    if totals is None and (add is not None or remove is not None):
        raise InputError("New business and leavers change earlier totals. Give those too, with --totals or totals=.")
    options: dict[str, object] = {**PARAMETERS, "carried_from": None}
    with Run("group", out, ["groups.parquet", "totals.parquet"]) as running:
        if totals is None:
            found = running.walk(setup, grouping)
        else:
            source = totals if isinstance(totals, pd.DataFrame) else Path(totals).expanduser().absolute()
            earlier, since = stored.from_table(source, setup)
            running.note_input(source if isinstance(source, Path) else None)
            running.note_book(replace(setup, policies=source), "totals")
            found, options["carried_from"] = carried(running, setup, earlier, since, add, remove), since.isoformat()
        ledger: Ledger = found["ledger"]
        ledger = replace(ledger, head_parts=[ledger.heads()], leg_parts=[ledger.legs()])
        groups, table = _groups(ledger, found, quarter, setup.bases), stored.to_table(ledger, setup)
        if totals is not None and (stale := groups.policies[groups.treatment == GIVEN_FLOOR].sum()):
            running.warnings.append(
                f"{count(stale, 'policy')} floored at the surrender_value that each was last given with. Totals cannot "
                "move it on: build them afresh, or give the basis a surrender_charge and leave the column empty."
            )
        control = {
            "policies": whole_if_near(groups.policies.sum()),
            **{name: groups[name].sum() for name in ("sum_insured", *AMOUNTS)},
            "groups": int(groups.grouped.sum()),
            "mean_ages": len(ledger.leg_parts[0]),
            "rows_kept": len(ledger.kept()) - (waiting := sum(map(len, found["waiting"]))),
            "rows_to_start": waiting,
        } | {f"policies_{name}": each for name, each in found.get("movement", {}).items()}
        tables = {"groups": groups, "totals": lambda: table.to_pandas(types_mapper=pd.ArrowDtype)}
        return running.finish(tables, control, group_report, options, {"totals": table})


def _groups(ledger: Ledger, found: Outcome, quarter: int, bases: Bases) -> pd.DataFrame:
    """A row for each group, and then one for each table, product and reason of what is kept one by one."""
    heads = ledger.heads().set_index("group")
    parts = reserves(ledger.legs(), quarter, bases).reindex(heads.index, fill_value=0.0)
    grouped = pd.DataFrame(stored.describe(heads.index.to_numpy(), bases), heads.index).join([heads, parts])
    grouped = grouped.assign(treatment="grouped", floor_adjustment=0.0, reserve=parts.sum(axis=1), exact=float("nan"))
    kept = pd.concat(found["one_by_one"]).groupby(["slot", "product", "treatment"], as_index=False).sum()
    kept = kept.assign(**stored.describe_table_and_product(kept.slot.to_numpy(), kept["product"].to_numpy(), bases))
    if "exact" in found:
        grouped["exact"], kept["exact"] = pd.concat(found["exact"]).groupby("group").reserve.sum(), kept.reserve
    frame = pd.concat([grouped, kept], ignore_index=True)
    frame = frame.assign(grouped=frame.treatment == "grouped", error=frame.reserve - frame.exact)
    keys = ["basis", "table_key", "product", "for_life", "ends_by", "grouped", "treatment"]
    frame = counted(frame.astype({"for_life": "boolean", "ends_by": "datetime64[ms]"}), "policies")
    return frame[[*keys, "policies", "sum_insured", *AMOUNTS, "exact", "error"]]
