"""One table for each trap of the SOA collection. Expected rates were read from the files themselves."""

import pandas as pd
import pytest
from books import frame
from pytest import approx

from valuation import Basis, InputError, load_table, search_tables, table_warnings, value


def rate(spec, age, duration=None):
    table = load_table(spec)
    if "duration" in table:
        table = table[table.duration.fillna(0) == (duration or 0)]
    return table.set_index("issue_age" if duration else "age").qx.get(age)


@pytest.mark.parametrize(
    ("spec", "age", "duration", "expected"),
    [
        ("soa:2360", 17, 2, 0.000548),  # select rows by attained age
        ("soa:3601", 15, None, 0.00068),  # ultimate rates by issue age
        ("soa:3601", 105, None, 0.43536),
        ("soa:1447", 16, 1, 0.00043),  # durations from 0
        ("soa:1136", 99, 22, 1),  # empty cells
        ("soa:1136", 99, 23, None),
        ("soa:3123#employee", 18, None, 0.000328),  # several sub-tables
        ("soa:3123#healthy annuitant", 50, None, 0.004064),
        ("soa:3123#3", 18, None, 0.005744),
        ("soa:811", 20, 1, 0.0007),  # one select year as a table of its own
        ("soa:811", 21, None, 0.00117),
        ("soa:2718", 1, None, 145 / 1000),  # survivors
        ("soa:970", 119, None, 1),  # 1 before the last age
        ("soa:30003", 104, None, 1),
        ("soa:30003", 105, None, None),
        ("soa:364", 111, None, None),  # trailing zeros
        ("soa:3587", 18, None, 0.00017),  # a wrong axis range
        ("soa:3587", 80, None, 0.01912),
    ],
)
def test_rates(spec, age, duration, expected):
    assert rate(spec, age, duration) == (None if expected is None else approx(expected, abs=1e-15))


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("soa:950", "not mortality"),
        ("soa:2835", "not mortality"),
        ("soa:3139", "not mortality"),
        ("soa:2965", "steps of five"),
        ("soa:3123", "needs a choice"),
        ("soa:3125", "needs a choice"),
        ("soa:1501", "a table for each year"),
        ("soa:99999", "not in the SOA collection"),
    ],
)
def test_refusals(spec, reason):
    with pytest.raises(InputError, match=reason):
        load_table(spec)


@pytest.mark.parametrize(
    ("spec", "policy", "message"),
    [
        ("soa:34024", {"product": "whole_life", "issue_age": 40}, "close_table = true"),
        ("soa:3587", {"issue_age": 60, "term": 22}, "rate at age 81"),
        ("soa:3587", {"issue_age": 17, "term": 5}, "below the first age"),
        ("soa:1137", {"issue_age": 5, "term": 30}, "below the first select age"),
        ("soa:2360", {"issue_age": 95, "term": 5}, "above the last select age"),
        ("soa:2717", {"issue_age": 149, "term": 5}, "above the last age"),
    ],
)
def test_an_age_outside_a_table_never_reads_a_neighbours_rate(spec, policy, message):
    with pytest.raises(InputError, match=message):
        value(frame(policy, duration=0), Basis(spec, 0.02))


def test_search_and_show(cli):
    assert "soa:2360" in search_tables("am92").spec.tolist()
    assert "soa:34024" in cli("tables", "search", "switzerland", "male").out
    shown = cli("tables", "show", "soa:34024")
    assert shown.status == 0 and "0.002380" in shown.out and "the table is open" in shown.err
    assert "0.000427" in cli("tables", "show", "soa:2360").out
    assert "Every tenth year" in cli("tables", "show", "soa:3610").out


def test_a_suspect_rate_is_named():
    table = load_table("soa:2717")
    assert table_warnings(table) == []
    table.loc[50, "qx"] *= 10
    assert "the rate at age 50" in table_warnings(table)[0]
    own = pd.DataFrame({"age": [1, 2], "qx": [0.1, 0.2]})
    assert "the table is open" in table_warnings(own)[0]


def test_editing_a_loaded_table_does_not_change_the_next():
    table = load_table("soa:34024")
    table.loc[35, "qx"], table.attrs["name"] = 0.5, "mine"
    again = load_table("soa:34024")
    assert again.qx[35] == 0.00238 and again.attrs["name"] == "soa:34024"
