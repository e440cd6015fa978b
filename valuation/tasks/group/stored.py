"""totals.parquet: a row for each group, and a last row for the rest. docs/grouping.md describes the format.

Tables, products and parts go by name, so that a run file may list them in another order, or gain new ones.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from valuation.core.arrays import Array, Ints
from valuation.core.errors import InputError
from valuation.core.version import __version__
from valuation.core.words import quoted
from valuation.mortality.bases import Bases
from valuation.runs.book import Setup
from valuation.tasks.group.cohorts import CERTAIN
from valuation.tasks.group.ledger import Ledger
from valuation.tasks.group.level_legs import PARAMETERS, PARTS, TRIGGERS, Group, no_legs
from valuation.tasks.group.quarters import last_days

FORMAT_VERSION = 1
_TABLES = {"slot": "table_key", "partner_slot": "partner_table_key"}
_WORDS = {
    "part": PARTS,
    "trigger": [trigger.name.lower() for trigger in TRIGGERS],
    "life": ["first", "second", "joint", "nobody"],
}


def _digest(value: Any) -> Any:
    """A table counts by its rates, wherever it was read from."""
    if isinstance(value, pd.DataFrame):
        numbers = value.astype("<f8").fillna(-1.0).to_numpy()
        return hashlib.sha256(",".join(value.columns).encode() + numbers.tobytes()).hexdigest()
    return hashlib.sha256(np.asarray(value, "<f8").tobytes()).hexdigest() if np.ndim(value) else value


def _terms(setup: Setup) -> dict[str, Any]:
    """All that the totals depend on. Keys at their default are left out, so that a later release may add some."""
    bases = {}
    for name, basis in setup.bases.by_name.items():
        loaded = {key for table in basis.mortality.values() for key in table.improvement}
        keys = basis.settings.model_dump(exclude_defaults=True, exclude={"table": True, "improvement": loaded})
        for key, table in basis.mortality.items():
            keys[f"table {key}".strip()] = _digest(table.table)
            given = {part: each for part, each in table.improvement.items() if each is not None}
            keys |= {f"improvement {part} {key}".strip(): _digest(each) for part, each in given.items()}
        bases[name] = keys | {f"rating shape {shape}": _digest(weights) for shape, weights in basis.shapes.items()}
    terms = {
        "parameters": PARAMETERS,
        "day_count": setup.settings.day_count,
        "bases": bases,
        "products": setup.settings.products,
    }
    return json.loads(json.dumps(terms, default=lambda each: np.asarray(each).tolist()))


def _differences(then: Any, now: Any, where: str) -> Iterator[str]:
    """A basis or a product that the totals do not know is no mismatch: new business may need it."""
    if isinstance(then, Mapping) and isinstance(now, Mapping):
        for key in then if where in ("bases", "products") else {**then, **now}:
            yield from _differences(then.get(key), now.get(key), f"{where}.{key}".lstrip("."))
    elif then != now:
        was, has = (
            "not set" if each is None else "given" if isinstance(each, Mapping) else quoted(each, 16)
            for each in (then, now)
        )
        yield f"{where} was {was}, and is {has}."


def describe(group: Ints, bases: Bases) -> dict[str, Array]:
    slot, product, for_life, last = Group.numbered(group, bases)
    return describe_table_and_product(slot, product, bases) | {"for_life": for_life == 1, "ends_by": last_days(last)}


def describe_table_and_product(slot: Ints, product: Ints, bases: Bases) -> dict[str, Array]:
    return {
        "basis": np.array([each.basis for each in bases.slots]).take(slot),
        "table_key": np.array([each.key for each in bases.slots]).take(slot),
        "product": np.array(bases.products.names).take(product),
    }


def to_table(ledger: Ledger, setup: Setup) -> pa.Table:
    heads, legs, members, bases = ledger.heads(), ledger.legs(), ledger.members(), setup.bases
    members, kept = members.iloc[np.lexsort([members.fingerprint, members.group])], ledger.kept().sort_by("policy_id")

    def lists(frame: pd.DataFrame, values: pa.Array) -> pa.Array:
        starts = np.append(frame.group.to_numpy().searchsorted(heads.group.to_numpy()), len(frame))
        return pa.ListArray.from_arrays(pa.array(starts, pa.int32()), values)

    fields = {name: pa.array(legs[name].to_numpy().astype(each.dtype)) for name, each in no_legs(4).items()}
    fields |= {name: pa.array(words).take(fields[name]) for name, words in _WORDS.items()}
    fields["end"] = pa.array(last_days(legs.end.to_numpy()))
    keys = pa.array([slot.key for slot in bases.slots])
    for slot, name in _TABLES.items():
        numbers = fields.pop(slot).to_numpy()
        fields[name] = keys.take(pa.array(numbers, mask=numbers == CERTAIN))
    del fields["group"]
    groups = pa.table(
        describe(heads.group.to_numpy(), bases)
        | {name: heads[name].to_numpy(float) for name in ("rows", "policies", "sum_insured")}
        | {"legs": lists(legs, pa.StructArray.from_arrays(list(fields.values()), list(fields)))}
        | {"members": lists(members, pa.array(members.fingerprint.to_numpy(), pa.uint64()))}
    )
    about = {"version": __version__, "groups": len(heads), **_terms(setup)}
    policies = pa.StructArray.from_arrays([each.combine_chunks() for each in kept.columns], kept.column_names)
    rest = pa.table({"kept": pa.ListArray.from_arrays([0, len(kept)], policies), "about": [json.dumps(about)]})
    table = pa.concat_tables([groups, rest], promote_options="default")
    table = table.add_column(0, "valuation_date", pa.repeat(setup.date, len(table)))
    return table.add_column(0, "format_version", pa.repeat(FORMAT_VERSION, len(table)))


def from_table(totals: pd.DataFrame | Path, setup: Setup) -> tuple[Ledger, dt.date]:
    """Refuses totals that were built on anything else than this book's terms."""
    name = totals.name if isinstance(totals, Path) else "totals"
    if isinstance(totals, Path) and not totals.is_file():
        raise InputError(f"{totals} is not a file. Give the totals.parquet of an earlier `valuation group`.")
    try:
        if isinstance(totals, Path):
            table = pq.read_table(totals, partitioning=None, page_checksum_verification=True)
        else:
            table = pa.Table.from_pandas(totals, preserve_index=False)
        if max(table["format_version"].to_pylist()) > FORMAT_VERSION:
            raise InputError(f"{name} comes from a later release. Upgrade valuation.")
        (date,), (about,) = set(table["valuation_date"].to_pylist()), table["about"].drop_null().to_pylist()
        about = json.loads(about)
        now = _terms(setup)
        if faults := list(_differences({key: about[key] for key in now}, now, "")):
            raise InputError(
                f"{name} was built on other terms. Nothing was written.\n  "
                + "\n  ".join(faults[:12])
                + "\nUse the run file that it was built with, or build the totals afresh from the portfolio."
            )
        if about["groups"] != len(table) - 1:
            raise ValueError
        return _ledger(table, setup.bases), date
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        raise InputError(
            f"{name} is not the totals.parquet of `valuation group`, or it is damaged or has been edited. Give that "
            "file as it was written, or build the totals afresh from the portfolio."
        ) from None


def _codes(values: Any, names: Sequence[Any]) -> Ints:
    codes = pd.Index(names).get_indexer(values)
    if (codes < 0).any():
        raise ValueError
    return codes


def _quarters(days: pa.Array) -> Ints:
    return np.asarray(days).astype("datetime64[M]").astype(np.intp) // 3 + 4 * 1970


def _ledger(table: pa.Table, bases: Bases) -> Ledger:
    groups = table.filter(table["about"].is_null()).combine_chunks()
    tables = [f"{slot.basis}\n{slot.key}" for slot in bases.slots]
    basis, key, product = (groups[name].to_numpy().astype(object) for name in ("basis", "table_key", "product"))
    slot, for_life = _codes(basis + "\n" + key, tables), groups["for_life"].to_numpy().astype(int)
    number = Group(slot, _codes(product, bases.products.names), for_life, _quarters(groups["ends_by"])).number(bases)
    heads = pd.DataFrame({"group": number} | {n: groups[n].to_numpy() for n in ("rows", "policies", "sum_insured")})
    members, legs = pd.DataFrame({"group": number[:0], "fingerprint": np.zeros(0, np.uint64)}), no_legs(4)
    if len(groups):
        lists = groups["members"].chunk(0)
        owner = lists.value_parent_indices().to_numpy()
        members = pd.DataFrame({"group": number[owner], "fingerprint": lists.flatten().cast(pa.uint64()).to_numpy()})
        if len(members) != heads.rows.sum():
            raise ValueError
        lists = groups["legs"].chunk(0)
        if len(owner := lists.value_parent_indices().to_numpy()):
            found = pa.Table.from_struct_array(lists.flatten())
            columns = {name: found[name].to_numpy() for name in found.column_names}
            columns |= {name: _codes(columns[name], words) for name, words in _WORDS.items()}
            columns |= {"group": number[owner], "end": _quarters(found["end"])}
            for ours, name in _TABLES.items():
                columns[ours], living = np.full(len(owner), CERTAIN), found[name].is_valid().to_numpy()
                columns[ours][living] = _codes(basis[owner[living]] + "\n" + columns[name][living], tables)
            legs = pd.DataFrame({name: columns[name] for name in legs})
    kept = pa.Table.from_struct_array(table["kept"].drop_null().combine_chunks().flatten())
    return Ledger([heads], [legs], [members], [kept])
