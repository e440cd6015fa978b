"""The sheet "Payments": what each leg pays in each policy year.

The product gives only its shares of the sum insured. Growth, shapes, premiums and refunds are formulas.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from valuation.core.arrays import Floats
from valuation.products.catalogue import Product
from valuation.products.legs import Leg, Terms, Trigger
from valuation.products.premiums import refund_legs
from valuation.reserves.cover import Cover
from valuation.tasks.explain.workbook.sheets import AMOUNT, FACTOR, Column, Grid

_NOTES = [
    "Row k is the policy year from anniversary k to k + 1. Benefits are amounts; the rest is per unit.",
    "The blue shares are the product's tariff. The other sheets value these columns, each on its own basis.",
]
_MATURITY = "maturity benefit"


class Kind(Enum):
    """The legs of one kind are added up, under this title."""

    BENEFITS = "Benefits"
    BONUS = "Bonus"
    PREMIUMS = "Premium annuity"
    REFUND = "Refund of a premium of 1"
    EXTRA_REFUND = "Refund of an extra premium of 1"
    ADMIN = "Admin annuity"
    WHOLE_LIFE = "Whole life assurance"


class Payment(NamedTuple):
    """`amount` gives the cell of year k, or nothing in a year outside the leg."""

    name: str
    kind: Kind
    trigger: Trigger
    amount: Callable[[int], str]
    certain_from: int | None = None


def shape(k: str) -> str:
    """The death benefit of year k as a share of the first year's."""
    loan = f"(1-(1+loan_rate)^({k}-term))/(1-(1+loan_rate)^(-term))"
    return f'IF(benefit_shape="level",1,IF(OR(benefit_shape="linear",loan_rate=0),(term-{k})/term,{loan}))'


class PaymentsSheet(NamedTuple):
    """`paid` adds up the premiums, per unit of the first."""

    grid: Grid
    payments: list[Payment]
    premium: Column
    paid: Column


def payments_sheet(covers: Sequence[Cover]) -> PaymentsSheet:
    """A policy for life lasts as long as its table, so the sheet has the years of the longest cover."""
    cover = max(covers, key=lambda each: int(each.terms.term[0]))
    grid = Grid("Payments", "What the policy pays", _NOTES, max(int(each.term[0]) for each in covers))
    contract, term, years = cover.contracts, int(cover.terms.term[0]), grid.duration

    def during(title: str, first: int, end: int, formula: Callable[[int], str]) -> Column:
        return grid.add(title, FACTOR).fill(lambda k: f"={formula(k)}" if first <= k < end else None)

    payments = list(_benefits(grid, cover))
    if not any(each.kind is Kind.BENEFITS for each in payments):  # an own product may pay only beyond this term
        payments.append(Payment("No benefit", Kind.BENEFITS, Trigger.SURVIVAL, lambda _: ""))
    premium = during("Premium", 0, int(cover.premium_term[0]), lambda k: f"(1+premium_growth)^{years[k]}")
    payments.append(_payment(premium, Kind.PREMIUMS, Trigger.PREMIUM))
    paid = during("Premiums paid so far", 0, years.rows, lambda k: f"SUM({premium[0]}:{premium[k]})")
    if contract.premium_refund[0]:
        end = int(refund_legs(cover.terms)[0].end[0])
        refund = during("Premium refund", 0, end, lambda k: f"premium_refund*{paid[k]}")
        payments.append(_payment(refund, Kind.REFUND, Trigger.DEATH))
    if contract.extra_refund[0]:
        extras = during("Refund of extras", term, term + 1, lambda k: paid[k])
        payments.append(_payment(extras, Kind.EXTRA_REFUND, Trigger.SURVIVAL))
    payments.append(_payment(during("Admin cost", 0, term, lambda _: "1"), Kind.ADMIN, Trigger.COST))
    return PaymentsSheet(grid, payments, premium, paid)


def _shares(legs: list[Leg], years: int) -> dict[tuple[str, Trigger, int | None], Floats]:
    """By year. The survival benefits before maturity are one column."""
    k = np.arange(years)
    shares: dict[tuple[str, Trigger, int | None], Floats] = defaultdict(lambda: np.zeros(years))
    for leg in legs:
        due = (leg.start <= k) & (k < leg.end)
        factor = leg.schedule.formula(np.clip(k, leg.start, leg.end), *leg.schedule.parameters) if leg.schedule else 1
        certain_from = None if leg.certain_from is None else int(leg.certain_from[0])
        shares[leg.name.rstrip("0123456789 "), leg.trigger, certain_from] += leg.amount * factor * due
    return {key: each for key, each in shares.items() if each.any()}


def _level(terms: Terms) -> Terms:
    return terms.replace(benefit_shape=np.zeros(1, int), benefit_growth=np.zeros(1), maturity_share=np.full(1, -1.0))


def _benefits(grid: Grid, cover: Cover) -> Iterator[Payment]:
    contract, years = cover.contracts, grid.duration
    for kind, of in ((Kind.BENEFITS, Product.legs), (Kind.BONUS, Product.bonus_legs)):
        if kind is Kind.BONUS and not contract.has_bonus[0]:
            continue
        legs = cover.products.legs(contract.product, _level(cover.terms), of)
        for (name, trigger, certain_from), shares in _shares(legs, years.rows).items():
            share = grid.add(f"{name.capitalize()}: share", FACTOR)
            share.cells = [each or None for each in shares]
            amount = grid.add(name.capitalize(), AMOUNT)
            for k, due in enumerate(shares):
                formula = f"sum_insured*{share[k]}*{_growth(trigger, years[k])}"
                if kind is Kind.BONUS:
                    formula = f"bonus_sum*{share[k]}"
                elif trigger is Trigger.DEATH and contract.benefit_shape[0]:
                    formula += f"*{shape(years[k])}"
                elif name == _MATURITY and contract.maturity_share[0] >= 0:
                    formula = "maturity_benefit"
                amount.cells.append(f"={formula}" if due else None)
            yield _payment(amount, kind, trigger, certain_from)


def _growth(trigger: Trigger, k: str) -> str:
    times = {Trigger.SURVIVAL: f"({k}-1)", Trigger.ANNUITY: f"({k}-deferment)"}.get(trigger, k)
    return f"(1+benefit_growth)^{times}"


def _payment(column: Column, kind: Kind, trigger: Trigger, certain_from: int | None = None) -> Payment:
    return Payment(column.title, kind, trigger, lambda k: column.at(k) if column.cells[k] else "", certain_from)
