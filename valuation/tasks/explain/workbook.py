"""The auditor's workbook: live formulas that rebuild one reserve from the q column.

It shares no arithmetic with the kernel: it sums backwards year by year. Formulas are stored without results, so
what a reader sees is their spreadsheet's own calculation.
"""

import io
from typing import Any

import numpy as np

from valuation.core.errors import InputError
from valuation.reserves.cover import Cover
from valuation.reserves.paths import Paths
from valuation.tasks.explain.trace import Trace

_FIRST_ROW = 7
_LIFE_COLUMNS = [
    "Duration",
    "Age",
    "q",
    "Death benefit",
    "Annuity this year",
    "Benefits",
    "Premium annuity",
    "Term annuity",
    "Pure endowment",
]
_RESERVE_COLUMNS = ["Due in arrears", "Net reserve", "Zillmer adjustment", "Admin reserve"]


def workbook(trace: Trace) -> bytes:
    import xlsxwriter

    if not (trace.valued.contracts.is_classic[0] and trace.valued.bases.is_classic.all()):
        raise InputError("The workbook takes one life, level benefits and flat interest.")
    file = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        writer, kernel = _Writer(book), trace.kernel
        writer.summary(trace)
        writer.life("Years", kernel.held.paths, reserves=True)
        if kernel.price.cover is not kernel.held:
            writer.life("Pricing", kernel.price.cover.paths)
        if kernel.price.refunded_extra[0] and kernel.standard:
            writer.life("Standard", kernel.standard.price.cover.paths)
    return file.getvalue()


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._title = book.add_format({"bold": True, "font_size": 13})
        self._header = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "align": "right"})
        self._section = book.add_format({"bold": True, "bottom": 1})
        self._given = book.add_format({"font_color": "#1f5c8b", "align": "right"})
        self._date = book.add_format({"font_color": "#1f5c8b", "num_format": "yyyy-mm-dd"})
        self._amount = book.add_format({"num_format": "#,##0.00"})
        self._factor = book.add_format({"num_format": "0.000000"})

    def summary(self, trace: Trace) -> None:
        sheet, row = self._book.add_worksheet("Reserve"), 5
        sheet.set_column(0, 0, 26)
        sheet.set_column(1, 1, 20)
        sheet.fit_to_pages(1, 1)
        for at, (label, name) in enumerate((("Rebuilt here", "reserve"), ("Less the engine's", "difference")), 3):
            sheet.write_string(at, 0, label, self._section)
            sheet.write_formula(at, 1, f"={name}", self._amount, "")
        sheet.write_string(0, 0, f"Reserve of policy {trace.inputs['policy_id']}", self._title)
        sheet.write_string(
            1, 0, "Blue contracts are inputs; all others are formulas. In Excel, enable editing to calculate them."
        )
        sections = {
            "Inputs": _inputs(trace),
            "Position": _position(trace),
            "Premium": _premium(trace),
            "Reserve": _reserve(trace),
        }
        for title, contracts in sections.items():
            sheet.write_row(row + 1, 0, [title, ""], self._section)
            row += 2
            for name, content in contracts.items():
                sheet.write_string(row, 0, name)
                if isinstance(content, str) and content.startswith("="):
                    style = self._factor if title == "Position" or name == "difference" else self._amount
                    sheet.write_formula(row, 1, content, style, "")
                else:
                    sheet.write(row, 1, content, self._date if name.endswith("date") else self._given)
                self._book.define_name(name, f"=Reserve!$B${row + 1}")
                row += 1

    def life(self, name: str, lives: Paths, reserves: bool = False) -> None:
        """Present values per unit on one basis, each row from the one below."""
        sheet, term = self._book.add_worksheet(name), int(lives.term[0])
        sheet.set_column(0, 12, 13)
        sheet.freeze_panes(_FIRST_ROW - 1, 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        slot = lives.bases.slots[lives.contracts.slot[0]]
        sheet.write_string(
            0,
            0,
            f"Basis {slot.basis}, {slot.mortality.name}; q includes any improvement, factor and rating",
            self._title,
        )
        sheet.write_row(
            1,
            0,
            ["Interest", slot.interest, "Term", term, "Premium term", int(Cover(lives).premium_term[0])],
            self._given,
        )
        sheet.write_string(2, 0, "Annuity dates")
        sheet.write_string(3, 0, "Their values")
        for number in range(12):
            column = chr(ord("B") + number)
            sheet.write_formula(
                2,
                number + 1,
                f"=({number}+in_arrears)/annuity_frequency*({number}<annuity_frequency)",
                self._factor,
                "",
            )
            sheet.write_formula(
                3, number + 1, f"=({number}<annuity_frequency)/annuity_frequency/(1+$B$2)^{column}3", self._factor, ""
            )
        sheet.set_row(_FIRST_ROW - 2, 30)
        sheet.write_row(_FIRST_ROW - 2, 0, _LIFE_COLUMNS + _RESERVE_COLUMNS * reserves, self._header)
        rates = lives.values.rate(lives.path[:1], np.arange(term))
        for t in range(term + 1):
            row = _FIRST_ROW + t
            sheet.write_row(
                row - 1,
                0,
                [t, int(lives.contracts.age[0] + lives.contracts.age_rating[0]) + t, *rates[t : t + 1]],
                self._given,
            )
            for at, formula in enumerate(_life_row(row, t == term) + _reserve_row(row) * reserves):
                sheet.write_formula(row - 1, 3 + at, formula, self._amount if at > 6 else self._factor, "")


def _life_row(r: int, last: bool) -> list[str]:
    if last:
        return ["=0", "=0", "=pays_at_maturity", "=0", "=0", "=1"]
    vp = f"(1-C{r})/(1+$B$2)"
    return [
        f"=pays_on_death+pays_dead_or_alive/(1+$B$2)^($D$2-A{r}-1)",
        f"=pays_annuity*(A{r}>=deferment)*(SUM($B$4:$M$4)-C{r}*SUMPRODUCT($B$3:$M$3,$B$4:$M$4))",
        f"=E{r}+C{r}*D{r}/(1+$B$2)+{vp}*F{r + 1}",
        f"=IF(A{r}<$F$2,1+{vp}*G{r + 1},0)",
        f"=1+{vp}*H{r + 1}",
        f"={vp}*I{r + 1}",
    ]


def _reserve_row(r: int) -> list[str]:
    return [
        f"=in_arrears*(A{r}>deferment)/annuity_frequency",
        f"=sum_insured*(F{r}+J{r})+refund*I{r}-net_premium*G{r}",
        f"=-zillmer_premium*G{r}+preliminary_term*(A{r}=0)*acquisition_cost",
        f"=admin_cost*sum_insured*H{r}-admin_premium*G{r}",
    ]


def _inputs(trace: Trace) -> dict[str, Any]:
    policies, bases = trace.valued.policies, trace.valued.bases
    settings, slot = bases.slots[policies.slot[0]].settings, policies.slot[0]
    given = {
        name: 0.0 if np.isnan(value := getattr(policies, name)[0]) else value
        for name in ("sum_insured", "surrender_value")
    }
    return {
        "policy_product": bases.products.names[policies.product[0]],
        **given,
        "gross_premium": "" if np.isnan(policies.gross_premium[0]) else policies.gross_premium[0],
        "paying": int(policies.status[0] == 0),
        **{name: int(getattr(policies, name)[0]) for name in ("premium_frequency", "annuity_frequency", "deferment")},
        "in_arrears": int(policies.annuity_timing[0]),
        "zillmer_on_sum": bases.zillmer_rate("sum_insured")[slot],
        "zillmer_on_premiums": bases.zillmer_rate("premium_sum")[slot],
        "preliminary_term": int(settings.preliminary_term),
        "admin_cost": settings.admin_cost,
        "priced_admin_cost": float(bases.setting("admin_cost")[policies.premium_slot[0]]),
        "floor_rule": settings.floor,
        "pays_on_death": '=1*OR(policy_product="endowment",policy_product="term",policy_product="whole_life")',
        "pays_dead_or_alive": '=1*(policy_product="fixed_term")',
        "pays_at_maturity": '=pays_dead_or_alive+OR(policy_product="endowment",policy_product="pure_endowment")',
        "pays_annuity": '=1*(policy_product="annuity")',
    }


def _position(trace: Trace) -> dict[str, Any]:
    valued, calendar = trace.valued, trace.calendar
    position, dated = valued.in_force.position, bool(valued.contracts.dated[0])
    contracts: dict[str, Any] = {
        "years_elapsed": int(valued.contracts.duration[0]),
        "between_anniversaries": int(dated),
    }
    if not (dated and calendar and calendar.day_count == "actual"):
        shares = {
            "year_fraction": position.closing,
            "premium_unexpired": position.unearned,
            "annuity_unexpired": position.prepaid,
        }
        return contracts | {name: float(share[0]) for name, share in shares.items()}
    months = "12*(YEAR(valuation_date)-YEAR(issue_date))+MONTH(valuation_date)-MONTH(issue_date)"

    def elapsed(step: str) -> str:
        last = f"INT(months_elapsed/({step}))*{step}"
        return f"(valuation_date-EDATE(issue_date,{last})+1)/(EDATE(issue_date,{last}+{step})-EDATE(issue_date,{last}))"

    return {
        "issue_date": trace.inputs["issue_date"],
        "valuation_date": calendar.date,
        "months_elapsed": f"={months}-(EDATE(issue_date,{months})>valuation_date)",
        **contracts,
        "years_elapsed": "=INT(months_elapsed/12)",
        "year_fraction": "=" + elapsed("12"),
        "premium_unexpired": f"=(1-{elapsed('12/premium_frequency')})/premium_frequency",
        "annuity_unexpired": f"=(1-{elapsed('12/annuity_frequency')})/annuity_frequency",
    }


def _premium(trace: Trace) -> dict[str, Any]:
    kernel = trace.kernel
    sheet = "Years" if kernel.price.cover is kernel.held else "Pricing"
    benefits, premiums, term, endowment = (f"{sheet}!{column}{_FIRST_ROW}" for column in "FGHI")
    years, second = f"{sheet}!F2", _FIRST_ROW + 1
    contracts = {"net_premium": f"=paying*sum_insured*{benefits}/{premiums}", "refund": "=0"}
    if kernel.price.refunded_extra[0]:
        contracts = {
            "standard_premium": f"=sum_insured*Standard!F{_FIRST_ROW}/Standard!G{_FIRST_ROW}",
            "extra_premium": f"=(sum_insured*{benefits}-standard_premium*{premiums})/({premiums}-{years}*{endowment})",
            "net_premium": "=standard_premium+extra_premium",
            "refund": f"={years}*extra_premium",
        }
    first_reserve = (
        f"(sum_insured*({sheet}!F{second}+in_arrears*(deferment=0)/annuity_frequency)"
        f"+refund*{sheet}!I{second}-net_premium*{sheet}!G{second})"
    )
    return contracts | {
        "admin_premium": f"=paying*priced_admin_cost*sum_insured*{term}/{premiums}",
        "zillmer_gross_premium": "=IF(ISNUMBER(gross_premium),gross_premium,"
        f"(net_premium+admin_premium)/(1-zillmer_on_premiums*{years}/{premiums}))",
        "acquisition_cost": f"=paying*(zillmer_on_sum*sum_insured+zillmer_on_premiums*{years}*zillmer_gross_premium"
        f"+IF(AND(preliminary_term=1,{years}>1),{first_reserve}/{sheet}!G{second}*{premiums},0))",
        "zillmer_premium": f"=acquisition_cost/{premiums}",
    }


def _reserve(trace: Trace) -> dict[str, Any]:
    last = _FIRST_ROW + int(trace.kernel.held.term[0])

    def at(column: str, later: int) -> str:
        return f"INDEX(Years!{column}{_FIRST_ROW}:{column}{last},MIN(years_elapsed+{later},Years!D2)+1)"

    def interpolated(column: str, premium: str) -> str:
        return (
            f"=(1-year_fraction)*{at(column, 0)}+year_fraction*{at(column, 1)}+{premium}*premium_due*premium_unexpired"
        )

    first_year = "(years_elapsed=deferment)*in_arrears*between_anniversaries*(1-year_fraction)/annuity_frequency"
    return {
        "premium_due": "=1*(years_elapsed<Years!F2)",
        "terminal_reserve": f"={at('K', 0)}",
        "next_terminal_reserve": '=IF(AND(policy_product="whole_life",years_elapsed+1=Years!D2),'
        f"sum_insured,{at('K', 1)})",
        "unearned_premium": "=net_premium*premium_due*premium_unexpired",
        "annuity_paid_ahead": f"=pays_annuity*sum_insured*((years_elapsed>=deferment)*annuity_unexpired-{first_year})",
        "net_reserve": "=(1-year_fraction)*terminal_reserve+year_fraction*next_terminal_reserve"
        "+unearned_premium-annuity_paid_ahead",
        "zillmer_adjustment": interpolated(
            "L", "(zillmer_premium-preliminary_term*(years_elapsed=0)*acquisition_cost)"
        ),
        "admin_reserve": interpolated("M", "admin_premium")
        + "-between_anniversaries*(1-year_fraction)*admin_cost*sum_insured",
        "before_floor": "=net_reserve+zillmer_adjustment+admin_reserve",
        "reserve": '=IF(floor_rule="none",before_floor,MAX(before_floor,IF(floor_rule="zero",0,surrender_value)))',
        "engine_reserve": trace.amounts["reserve"],
        "difference": "=reserve-engine_reserve",
    }
