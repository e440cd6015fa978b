"""The policy's and the bases' inputs, and the policy's place in its year, as cells of the sheet "Reserve"."""

from collections.abc import Iterator

import numpy as np

from valuation.mortality.settings import BasisSettings
from valuation.products.benefits import BENEFIT_SHAPES
from valuation.products.two_lives import BOTH_ALIVE, FIRST_ALIVE, LIVES, SECOND_ALIVE, SURVIVOR
from valuation.reserves.kernel import Kernel
from valuation.tasks.explain.trace import Trace, is_in_months
from valuation.tasks.explain.workbook.payments import shape
from valuation.tasks.explain.workbook.sheets import FACTOR, PLAIN, Cell, Content, Text

PRICED = "priced_"
"""Before the name of a figure on the premium basis."""


def _given(value: float | None) -> Content:
    return None if value is None or np.isnan(value) else float(value)


def policy_inputs(trace: Trace, kernel: Kernel) -> Iterator[Cell]:
    policy, contract = trace.valued.policies, trace.valued.contracts
    yield Cell("policy_product", Text(trace.valued.bases.products.names[policy.product[0]]), "See the sheet Payments")
    yield Cell("policy_count", float(policy.policy_count[0]), "Until the end, all figures are for one policy", PLAIN)
    if trace.inputs.get("sum_insured") is None:
        k = "years_elapsed" if kernel.held.lifelong[0] else "MIN(years_elapsed,term-1)"
        shaped = f"/{shape(k)}" * bool(contract.benefit_shape[0])
        yield Cell("current_sum_insured", trace.inputs["current_sum_insured"], "Of the policy year in progress")
        yield Cell(
            "sum_insured", f"=current_sum_insured/(1+benefit_growth)^MAX({k}-deferment,0){shaped}", "S, at issue"
        )
    else:
        yield Cell("sum_insured", float(policy.sum_insured[0]), "S, at issue")
    for name in ("maturity_benefit", "bonus_sum", "surrender_value", "gross_premium"):
        yield Cell(name, _given(getattr(policy, name)[0]))
    yield Cell("paying", int(kernel.price.paying[0]), "Is 0 if paid up", PLAIN)
    fixed = "The sheets have their rows for this, so do not change it"
    yield Cell("term", int(kernel.term[0]), fixed, PLAIN)
    yield Cell("premium_term", int(kernel.held.premium_term[0]), fixed, PLAIN)
    years = int(kernel.price.years[0])
    same = years == kernel.held.premium_term[0]
    yield Cell("premium_years", "=premium_term" if same else years, "The most premiums there could be, at issue", PLAIN)
    for name in ("deferment", "annuity_frequency"):
        yield Cell(name, int(getattr(policy, name)[0]), fixed, PLAIN)
    yield Cell("in_arrears", int(policy.annuity_timing[0]), "Is 1 if the annuity is paid in arrears", PLAIN)
    yield Cell("premium_frequency", int(policy.premium_frequency[0]), "", PLAIN)
    yield Cell("benefit_shape", BENEFIT_SHAPES[contract.benefit_shape[0]], "level, linear or loan")
    for name in ("loan_rate", "benefit_growth", "premium_growth", "premium_refund"):
        yield Cell(name, float(getattr(contract, name)[0]), "", PLAIN)
    lives = "survivor" if contract.lives[0] == SURVIVOR else LIVES[contract.lives[0]]
    yield Cell("lives", lives, "x is the first life and y the second")
    share = float(contract.survivor_share[0]) if lives == "survivor" else '=1*(lives="last_death")'
    yield Cell("survivor_share", share, "s, what is paid while y alone lives", PLAIN)
    for name, alone in (("first_alive", FIRST_ALIVE), ("second_alive", SECOND_ALIVE)):
        yield Cell(name, int(contract.alive[0] in (BOTH_ALIVE, alone)), "At the valuation date", PLAIN)


def basis_inputs(held: BasisSettings, priced: BasisSettings) -> Iterator[Cell]:
    yield from _costs(held, "", "")
    if priced is held:
        yield Cell(f"{PRICED}admin_cost", "=admin_cost", "The premiums were fixed on the same basis", PLAIN)
    else:
        yield from _costs(priced, PRICED, ", on the premium basis")
    charge = priced.surrender_charge if held.surrender_charge is None else held.surrender_charge
    yield Cell("collection_cost", priced.collection_cost or 0, "β, a share of each gross premium", PLAIN)
    yield Cell("surrender_charge", charge, "c", PLAIN)
    yield Cell("net_premium_cap", held.net_premium_cap, "A share of the gross premium", PLAIN)
    if reference := held.reference_interest:
        yield Cell("reference_rate", reference.rate, "", PLAIN)
        yield Cell("reference_years", reference.years, "", PLAIN)
    yield Cell("floor_rule", held.floor, "none, zero or surrender_value")
    yield Cell("floor_excludes_unearned", int(held.floor_excludes_unearned), "Either 1 or 0", PLAIN)


def _costs(settings: BasisSettings, prefix: str, where: str) -> Iterator[Cell]:
    zillmer = settings.zillmer
    for name, base in (("zillmer_on_sum", "sum_insured"), ("zillmer_on_premiums", "premium_sum")):
        rate = zillmer.rate if zillmer and zillmer.base == base else 0
        yield Cell(prefix + name, rate, f"A share of the {base.replace('_', ' ')}{where}", PLAIN)
    years = zillmer.max_years if zillmer else None
    yield Cell(f"{prefix}zillmer_max_years", years, f"The most years in the premium sum{where}", PLAIN)
    preliminary = int(settings.preliminary_term or settings.crvm)
    yield Cell(f"{prefix}preliminary_term", preliminary, f"Is 1 for a full preliminary term or CRVM{where}", PLAIN)
    yield Cell(f"{prefix}admin_cost", settings.admin_cost, f"γ, a share of S a year{where}", PLAIN)


def position(trace: Trace) -> Iterator[Cell]:
    policy, calendar = trace.valued.policies, trace.calendar
    if is_in_months(trace.valued):
        yield Cell("months_elapsed", int(policy.duration_months[0]), "Before what falls due then", PLAIN)
        years, dated, fraction = (
            "=INT(months_elapsed/12)",
            "=1*(MOD(months_elapsed,12)>0)",
            "=MOD(months_elapsed,12)/12",
        )
        unexpired, due = "=MOD(-months_elapsed,12/{m})/12", "=ROUNDUP(MOD(months_elapsed,12)*{m}/12,0)"
    elif calendar and trace.valued.contracts.dated[0]:
        months = "12*(YEAR(valuation_date)-YEAR(issue_date))+MONTH(valuation_date)-MONTH(issue_date)"
        yield Cell("issue_date", trace.inputs["issue_date"])
        yield Cell("valuation_date", calendar.date, f"At its close. The day count is {calendar.day_count}")
        yield Cell("calendar_months", f"={months}", "", PLAIN)
        complete = "=calendar_months-(EDATE(issue_date,calendar_months)>valuation_date)"
        yield Cell("months_elapsed", complete, "Those that are complete", PLAIN)
        years, dated, fraction = "=INT(months_elapsed/12)", "=1", "=" + _elapsed("12", calendar.day_count)
        unexpired, due = (
            f"=(1-{_elapsed('(12/{m})', calendar.day_count)})/{{m}}",
            "=INT(MOD(months_elapsed,12)*{m}/12)+1",
        )
    else:
        years, dated, fraction, unexpired, due = "", "=0", "=0", "=0", "=0"
    yield Cell("years_elapsed", years or int(policy.duration[0]), "t, the anniversaries so far", PLAIN)
    yield Cell("next_anniversary", "=MIN(years_elapsed+1,term)", "t + 1", PLAIN)
    yield Cell("between_anniversaries", dated, "Is 1 if what was due at t has been paid", PLAIN)
    yield Cell("year_fraction", fraction, "f, the elapsed share of the policy year", FACTOR)
    for name in ("premium", "annuity"):
        times = f"{name}_frequency"
        yield Cell(f"{name}_unexpired", unexpired.format(m=times), "(1 − g)/m: the share of a year paid ahead", FACTOR)
        yield Cell(f"{name}_instalments", due.format(m=times), "Those of this policy year that have fallen due", PLAIN)
    started = "=1*OR(deferment=0,years_elapsed+between_anniversaries>deferment)"
    yield Cell("has_started", started, "Is 1 if what is certain no longer depends on any life", PLAIN)


def _elapsed(step: str, day_count: str) -> str:
    """g, the elapsed share of a period of so many months."""
    last = f"INT(months_elapsed/{step})*{step}"
    if day_count == "actual":
        return f"(valuation_date-EDATE(issue_date,{last})+1)/(EDATE(issue_date,{last}+{step})-EDATE(issue_date,{last}))"
    days = f"30*(calendar_months-{last})+IF(DAY(valuation_date+1)=1,30,DAY(valuation_date))-MIN(DAY(issue_date),30)+1"
    return f"MEDIAN(1,{days},30*{step})/(30*{step})"
