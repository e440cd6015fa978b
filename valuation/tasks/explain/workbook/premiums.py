"""The premiums and loadings that were fixed at issue, as cells of the sheet "Reserve". Each is the first year's."""

from collections.abc import Iterator

from valuation.mortality.settings import BasisSettings
from valuation.tasks.explain.workbook.payments import Kind, PaymentsSheet
from valuation.tasks.explain.workbook.sheets import FACTOR, Cell, total
from valuation.tasks.explain.workbook.values import Values


def all_benefits(values: Values, k: int, home: bool = False) -> str:
    """The present value at k of the benefits and the refunds, without any bonus."""
    factors = {Kind.BENEFITS: "", Kind.REFUND: "refunded_premium*", Kind.EXTRA_REFUND: "refunded_extra*"}
    columns = {factor: values.value[kind] for kind, factor in factors.items() if kind in values.value}
    return total(factor + (column[k] if home else column.at(k)) for factor, column in columns.items())


def premium_sum(sheet: PaymentsSheet, basis: str) -> Cell:
    years = f"MIN(premium_years,{basis}zillmer_max_years)"
    return Cell(
        f"{basis}premium_sum", f"={sheet.paid.on(f'{years}-1')}", "For Zillmer, per unit of the first premium", FACTOR
    )


def net_premium(sheet: PaymentsSheet, pricing: Values, standard: Values | None, tariff: str) -> Iterator[Cell]:
    """`tariff` stands before the names of the premium basis's inputs."""
    grown = sheet.premium.on("MIN(years_elapsed,premium_term-1)")
    yield Cell("premium_index", f"={grown}", "This year's premium, or the last, over the first", FACTOR)
    yield Cell("first_gross_premium", '=IF(ISNUMBER(gross_premium),gross_premium/premium_index,"")', "If it is given")
    yield premium_sum(sheet, tariff)
    yield from _at_issue(pricing, "", tariff)
    if standard:
        yield from _at_issue(standard, "standard_", tariff)
        yield Cell("standard_premium", _premium(standard, "standard_", tariff), "The net premium without the ratings")
        yield from _extra_refund(sheet, pricing, tariff)
    extras = f"refunded_extra*{pricing.value[Kind.EXTRA_REFUND].at(0)}" if standard else ""
    if Kind.REFUND in pricing.value:
        yield Cell(
            "refunded_premium", f"={_gross('', tariff, extras)}", "As given, or the tariff's, which funds its refund"
        )
    premium = f"=paying*({all_benefits(pricing, 0)})/premium_annuity"
    yield Cell("first_net_premium", premium, "Benefits and refunds / premium annuity")
    yield Cell("net_premium", "=first_net_premium*premium_index", "P, of this year")


def _at_issue(values: Values, life: str, tariff: str) -> Iterator[Cell]:
    where, annuity = "At issue, on the premium basis" + ", without the ratings" * bool(life), f"{life}premium_annuity"
    yield Cell(f"{life}benefits", f"={values.value[Kind.BENEFITS].at(0)}", where)
    yield Cell(annuity, f"={values.value[Kind.PREMIUMS].at(0)}", where, FACTOR)
    admin = f"=paying*priced_admin_cost*sum_insured*{values.value[Kind.ADMIN].at(0)}/{annuity}"
    yield Cell(f"{life}admin_premium", admin, "The level loading for the admin cost")
    if Kind.REFUND in values.value:
        zillmer = f"{tariff}zillmer_on_premiums*{tariff}premium_sum"
        left = f"=(1-collection_cost)*{annuity}-{values.value[Kind.REFUND].at(0)}-{zillmer}"
        yield Cell(
            f"{life}funding_annuity", left, "What a gross premium of 1 leaves after its costs and refund", FACTOR
        )


def _gross(life: str, tariff: str, extras: str = "") -> str:
    """The gross premium that is refunded."""
    costs = [f"{tariff}zillmer_on_sum*sum_insured", f"{life}admin_premium*{life}premium_annuity"]
    funded = f"({total([f'{life}benefits', extras, *costs])})/{life}funding_annuity"
    return f"IF(ISNUMBER(gross_premium),first_gross_premium,{funded})"


def _premium(values: Values, life: str, tariff: str) -> str:
    """The net premium without a refund of extras."""
    refund = f"{_gross(life, tariff)}*{values.value[Kind.REFUND].at(0)}" if Kind.REFUND in values.value else ""
    return f"=({total([f'{life}benefits', refund])})/{life}premium_annuity"


def _extra_refund(sheet: PaymentsSheet, pricing: Values, tariff: str) -> Iterator[Cell]:
    """Zwinggi (1957), eqs. 3 and 4. A refund of the tariff premium on death grows with the extra premium."""
    yield Cell("rated_premium", _premium(pricing, "", tariff), "With the ratings, but no refund of the extras")
    cost = pricing.value[Kind.EXTRA_REFUND].at(0)
    if Kind.REFUND in pricing.value:
        cost += f"*IF(ISNUMBER(gross_premium),1,1+{pricing.value[Kind.REFUND].at(0)}/funding_annuity)"
    refunded = f"=MAX(rated_premium-standard_premium,0)/(1-{cost}/premium_annuity)"
    yield Cell("refunded_extra", refunded, "The extra premium that funds its own refund")
    yield Cell("extra_premium", "=(first_net_premium-standard_premium)*premium_index", "Of this year")
    yield Cell("refund", f"=refunded_extra*{sheet.paid.on('premium_years-1')}", "Of the extras, at maturity")


def acquisition(basis: str, settings: BasisSettings, pricing: Values, whole_life: Values | None) -> Iterator[Cell]:
    """The cost that a basis recovers from the premiums. `basis` stands before the names of its inputs."""
    on_premiums = f"{basis}zillmer_on_premiums*{basis}premium_sum"
    loaded = f"(first_net_premium+admin_premium)/(1-collection_cost-{on_premiums}/premium_annuity)"
    gross = f"=IF(ISNUMBER(gross_premium),first_gross_premium,IF({basis}zillmer_on_premiums=0,0,{loaded}))"
    yield Cell(f"{basis}zillmer_gross_premium", gross, "For the premium sum: as given, or with all its loadings")
    cost = f"=paying*({basis}zillmer_on_sum*sum_insured+{on_premiums}*{basis}zillmer_gross_premium)"
    yield Cell(f"{basis}zillmer_cost", cost)
    allowance = ""
    if settings.preliminary_term or settings.crvm:
        later, renewal = pricing.value[Kind.PREMIUMS].at(1), f"{basis}renewal_premium"
        formula = f"=IF(paying*{later}>0,({all_benefits(pricing, 1)})/{later},first_net_premium)"
        yield Cell(renewal, formula, "The net premium that makes V(1) zero")
        allowance = f"({renewal}-first_net_premium)*premium_annuity"
        if settings.crvm and whole_life:
            assurance, annuity = (whole_life.value[kind].at(1) for kind in (Kind.WHOLE_LIFE, Kind.PREMIUMS))
            yield Cell(
                f"{basis}crvm_limit",
                f"={assurance}/{annuity}",
                "The premium of a whole life at x + 1, with 19 premiums",
            )
            allowance = f"MAX({allowance}-MAX({renewal}-{basis}crvm_limit,0),0)"
        allowance = f"{basis}preliminary_term*{allowance}"
    yield Cell(f"{basis}acquisition_cost", f"={total([f'{basis}zillmer_cost', allowance])}", "K")
    yield Cell(f"{basis}zillmer_premium", f"={basis}acquisition_cost/premium_annuity", "The loading that recovers K")


def tariff_premium(tariff: str) -> Cell:
    loaded = f"first_net_premium+admin_premium+{tariff}zillmer_cost/premium_annuity"
    return Cell(
        "tariff_premium", f"=({loaded})/(1-collection_cost)*premium_index", "The tariff's gross premium of this year"
    )
