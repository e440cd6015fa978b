"""The reserve: its parts on each anniversary as columns, and at the valuation date as cells of the sheet "Reserve"."""

from collections.abc import Iterator

from valuation.mortality.settings import BasisSettings
from valuation.products.legs import Trigger
from valuation.tasks.explain.workbook.payments import Kind
from valuation.tasks.explain.workbook.premiums import all_benefits
from valuation.tasks.explain.workbook.sheets import AMOUNT, FACTOR, PLAIN, Cell, Column, total
from valuation.tasks.explain.workbook.values import Values

NOW, NEXT = "years_elapsed", "next_anniversary"
_PAID = "between_anniversaries*(1-year_fraction)"
"""The weight in the interpolation of what was paid at t."""
_CAP = "=IF(ISNUMBER(gross_premium),MAX(first_net_premium+zillmer_premium-net_premium_cap*first_gross_premium,0),0)"


def _between(column: Column) -> str:
    return f"(1-year_fraction)*{column.on(NOW)}+year_fraction*{column.on(NEXT)}"


class Reserves:
    """Adds the terminal reserves to a sheet of present values. `basis` stands before the names of its cells."""

    def __init__(self, values: Values, basis: str = "", capped: bool = False) -> None:
        self.values, self.basis = values, basis
        grid, value, bonus = values.grid, values.value, values.value.get(Kind.BONUS)
        premiums = value[Kind.PREMIUMS]
        self.net = grid.add("Net reserve", AMOUNT).fill(
            lambda k: (
                "="
                + total([all_benefits(values, k, True), bonus[k] if bonus else "", f"-first_net_premium*{premiums[k]}"])
            )
        )
        first = f"+{basis}preliminary_term*{basis}acquisition_cost*({premiums[0]}>0)"
        self.zillmer = grid.add("Zillmer adjustment", AMOUNT).fill(
            lambda k: f"=-{basis}zillmer_premium*{premiums[k]}" + first * (k == 0)
        )
        self.admin = grid.add("Admin reserve", AMOUNT).fill(
            lambda k: f"={basis}admin_cost*sum_insured*{value[Kind.ADMIN][k]}-admin_premium*{premiums[k]}"
        )
        self.parts = [self.net, self.zillmer, self.admin]
        if capped:
            self.parts.append(grid.add("Deficiency reserve", AMOUNT).fill(lambda k: f"=premium_excess*{premiums[k]}"))

    def total_on(self, duration: str) -> str:
        return total(column.on(duration) for column in self.parts)

    def _paid_ahead(self, kind: Kind) -> str:
        """(R/m)(1 − g). In arrears, the line also starts from this year's instalment in place of last year's."""
        if not self.values.pays(kind, Trigger.ANNUITY):
            return ""
        due = self.values.due(kind, Trigger.ANNUITY)
        rise = f"{due.on(NOW)}-IF({NOW}>0,{due.on(f'{NOW}-1')},0)"
        return f"{due.on(NOW)}*annuity_unexpired-in_arrears*{_PAID}*({rise})/annuity_frequency"

    def _survival_paid(self, kind: Kind) -> str:
        due = self.values.pays(kind, Trigger.SURVIVAL) and self.values.due(kind, Trigger.SURVIVAL)
        return f"between_anniversaries*{due.on(NOW)}" if due else ""

    def cells(self) -> Iterator[Cell]:
        values, b = self.values, self.basis
        yield Cell(
            f"{b}premium_due",
            f"={values.due(Kind.PREMIUMS, Trigger.PREMIUM).on(NOW)}",
            "This year's, per unit of the first",
            FACTOR,
        )
        yield Cell(f"{b}terminal_reserve", f"={self.net.on(NOW)}", "V(t)")
        yield Cell(f"{b}survival_benefit_paid", f"={total([self._survival_paid(Kind.BENEFITS)])}", "B, at t")
        yield Cell(f"{b}next_terminal_reserve", f"={self.net.on(NEXT)}", "V(t+1)")
        unexpired = f"{b}premium_due*premium_unexpired"
        yield Cell(f"{b}unearned_premium", f"=first_net_premium*{unexpired}", "(P/m)(1 − g)")
        ahead = total(self._paid_ahead(kind) for kind in (Kind.BENEFITS, Kind.BONUS))
        yield Cell(f"{b}annuity_paid_ahead", f"={ahead}", "(R/m)(1 − g)")
        line = (
            f"(1-year_fraction)*({b}terminal_reserve-{b}survival_benefit_paid)+year_fraction*{b}next_terminal_reserve"
        )
        yield from self._net(f"{line}+{b}unearned_premium-{b}annuity_paid_ahead")
        first = f"{b}preliminary_term*({NOW}=0)*{b}acquisition_cost"
        zillmer = f"={_between(self.zillmer)}+({b}zillmer_premium-{first})*{unexpired}"
        yield Cell(f"{b}zillmer_adjustment", zillmer, "Interpolated, with the unearned loading")
        yield Cell(
            f"{b}admin_paid",
            f"={_PAID}*{b}admin_cost*sum_insured*{values.due(Kind.ADMIN, Trigger.COST).on(NOW)}",
            "What the line still holds of the cost paid at t",
        )
        yield Cell(
            f"{b}admin_reserve",
            f"={_between(self.admin)}+admin_premium*{unexpired}-{b}admin_paid",
            "Interpolated, with the unearned loading, less that cost",
        )

    def _net(self, line: str) -> Iterator[Cell]:
        values, b, meaning = self.values, self.basis, "(1 − f)·(V(t) − B) + f·V(t+1) + unearned − paid ahead"
        stopped = "{}"
        if values.pays(Kind.BENEFITS, Trigger.ANNUITY):
            in_payment = f"between_anniversaries*{values.due(Kind.BENEFITS, Trigger.ANNUITY).on(NOW)}<>0"
            last = f"{NOW}+1=term,in_arrears=0,annuity_instalments=annuity_frequency"
            nothing_left = f"{b}next_terminal_reserve=0,paying*{b}premium_due=0"
            yield Cell(f"{b}straight_line", f"={line}", meaning)
            yield Cell(
                f"{b}annuity_has_ended", f"=1*AND({last},{nothing_left})", "Is 1 after its last instalment", PLAIN
            )
            stopped = f"IF({in_payment},MAX({{0}},0)*(1-{b}annuity_has_ended),{{0}})"
            line, meaning = f"{b}straight_line", "An annuity in payment stops at 0"
        yield Cell(f"{b}net_reserve", "=" + stopped.format(line), meaning)
        if Kind.BONUS in values.value and not b:
            bonus = f"{_between(values.value[Kind.BONUS])}-({total([self._paid_ahead(Kind.BONUS)])})"
            yield Cell("bonus_reserve", "=" + stopped.format(bonus), "The vested bonus's part of the net reserve")

    def surrender(self) -> Iterator[Cell]:
        """These reserves are those of the premium basis."""
        values, b = self.values, self.basis
        reserve = f"MAX({b}net_reserve+{b}zillmer_adjustment+{b}admin_reserve,0)"
        yield Cell(
            "tariff_surrender_value", f"=(1-surrender_charge*({NOW}<term))*{reserve}", "A maturity bears no charge"
        )
        benefits = f"{_between(values.value[Kind.BENEFITS])}-(1-year_fraction)*{b}survival_benefit_paid"
        costs = f"{b}admin_cost*sum_insured*({_between(values.value[Kind.ADMIN])})-{b}admin_paid"
        yield Cell("cost_of_cover", f"={benefits}+{costs}", "The benefits and admin cost that are still to come")
        to_come = values.value[Kind.PREMIUMS].on(f"{NOW}+(premium_instalments=premium_frequency)")
        bought = "IF(cost_of_cover>0,sum_insured*tariff_surrender_value/cost_of_cover,0)"
        yield Cell("paid_up_sum", f"=IF(paying*{to_come}=0,sum_insured,{bought})", "S once all premiums are paid")

    def deficiency(self) -> Iterator[Cell]:
        yield Cell("premium_excess", _CAP, "The first net premium with its Zillmer loading, above the cap")
        formula = f"={_between(self.parts[-1])}-premium_excess*premium_due*premium_unexpired"
        yield Cell("deficiency_reserve", formula, "The excess times the premium annuity, interpolated")

    def interest(self, now: "Reserves", later: "Reserves") -> Iterator[Cell]:
        """`now` and `later` are these reserves at the reference interest, from t and from t + 1."""
        for name, lowered, k in (("terminal", now, NOW), ("next", later, NEXT)):
            rise = f"=MAX({lowered.total_on(k)}-({self.total_on(k)}),0)"
            yield Cell(
                f"{name}_interest_reserve", rise, f"What the sheet {lowered.values.grid.name} adds to all the parts"
            )
        yield Cell(
            "interest_reserve", "=(1-year_fraction)*terminal_interest_reserve+year_fraction*next_interest_reserve"
        )


def floored(settings: BasisSettings, has_tariff_value: bool, engine: float) -> Iterator[Cell]:
    parts = ["net_reserve", "zillmer_adjustment", "admin_reserve"]
    parts += ["deficiency_reserve"] * bool(settings.net_premium_cap) + ["interest_reserve"] * bool(
        settings.reference_interest
    )
    yield Cell("before_floor", f"={total(parts)}", "The sum of the parts")
    surrender = f"IF(ISNUMBER(surrender_value),surrender_value,{'tariff_surrender_value' if has_tariff_value else 0})"
    floor = f'IF(floor_rule="zero",0,{surrender})+floor_excludes_unearned*unearned_premium'
    yield Cell(
        "floor_adjustment", f'=IF(floor_rule="none",0,MAX({floor}-before_floor,0))', "What lifts it to the floor"
    )
    yield Cell("reserve", "=policy_count*(before_floor+floor_adjustment)", "For all the policies that the row counts")
    yield Cell("engine_reserve", engine, "For comparison only: no formula above uses it")
    yield Cell("difference", "=reserve-engine_reserve", "", FACTOR)
