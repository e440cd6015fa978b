"""The auditor's workbook: live formulas that rebuild one reserve from the q columns.

It shares no arithmetic with the kernel. From there it takes only the rates, the terms and the product's shares.
"""

from collections.abc import Sequence

from valuation.products.legs import Trigger
from valuation.products.two_lives import BOTH_ALIVE
from valuation.reserves.cover import Cover
from valuation.reserves.kernel import Kernel
from valuation.tasks.explain.trace import Trace
from valuation.tasks.explain.workbook import premiums
from valuation.tasks.explain.workbook.inputs import PRICED, basis_inputs, policy_inputs, position
from valuation.tasks.explain.workbook.payments import Kind, Payment, payments_sheet
from valuation.tasks.explain.workbook.reserve import NEXT, NOW, Reserves, floored
from valuation.tasks.explain.workbook.sheets import Cell, Grid, names_in, write
from valuation.tasks.explain.workbook.values import Values

_ALWAYS_SHOWN = {"policy_product", "annuity_frequency", "deferment", "in_arrears", "annuity_unexpired"}
_CRVM_PREMIUMS = 20


def workbook(trace: Trace) -> bytes:
    contract, bases, results = trace.valued.contracts, trace.valued.bases, trace.amounts
    kernel = Kernel(contract, bases)
    held, priced = bases.slots[contract.slot[0]].settings, bases.slots[contract.premium_slot[0]].settings
    tariff = "" if priced is held else PRICED
    surrenders, capped = "tariff_surrender_value" in results, bool(held.net_premium_cap)

    # The present values: on the reserve basis, on the premium basis at issue, and on what else the policy needs.
    at_issue = kernel.price.cover
    sheet = payments_sheet([kernel.held, at_issue])
    years = pricing = Values("Years", "The reserve", kernel.held, sheet.payments)
    unbonused = [each for each in sheet.payments if each.kind is not Kind.BONUS]
    if tariff or contract.alive[0] != BOTH_ALIVE:
        pricing = Values("Pricing", "The premium, as at issue", at_issue, unbonused, None if tariff else years)
    standard = whole_life = None
    if contract.extra_refund[0] and kernel.standard:
        standard = Values("Standard", "The premium without the ratings", kernel.standard.price.cover, unbonused)
    if held.crvm or priced.crvm:
        whole_life = _whole_life(at_issue, pricing)
    others = [pricing, standard, whole_life]

    fixed = [
        *premiums.net_premium(sheet, pricing, standard, tariff),
        *premiums.acquisition(tariff, priced, pricing, whole_life),
    ]
    if tariff:
        fixed += [premiums.premium_sum(sheet, ""), *premiums.acquisition("", held, pricing, whole_life)]
    reserves = on_tariff = Reserves(years, capped=capped)
    parts = list(reserves.cells())
    surrender: list[Cell] = []
    if capped:
        parts += reserves.deficiency()
    if held.reference_interest:
        now, later = (
            Values(name, f"At the reference interest from {when}", kernel.held, sheet.payments, years, start)
            for name, when, start in (("Reference", "t", NOW), ("Reference_next", "t + 1", NEXT))
        )
        parts += reserves.interest(Reserves(now, capped=capped), Reserves(later, capped=capped))
        others += [now, later]
    if surrenders and tariff:
        cover = Kernel(contract.as_priced(), bases).held
        on_tariff = Reserves(Values("Tariff", "The surrender value", cover, sheet.payments, pricing), PRICED)
        surrender += on_tariff.cells()
        others.append(on_tariff.values)
    if surrenders:
        surrender += on_tariff.surrender()

    grids = [each.grid for each in dict.fromkeys([years, *others]) if each] + [sheet.grid]
    given = {"Inputs": [*policy_inputs(trace, kernel), *basis_inputs(held, priced)], "Position": list(position(trace))}
    rebuilt = {
        "Premium": [*fixed, premiums.tariff_premium(tariff)],
        "Parts of the reserve": parts,
        **({"Surrender, on the premium basis": surrender} if surrender else {}),
        "Reserve": list(floored(held, surrenders, results["reserve"])),
    }
    cells = [cell for section in rebuilt.values() for cell in section]
    checks = [
        (name, f"={'policy_count*' * (name != 'reserve')}{name}", results[name])
        for name in (cell.name for cell in cells)
        if name in results
    ]
    return write(f"Reserve of policy {trace.inputs['policy_id']}", _used(given, cells, grids) | rebuilt, checks, grids)


def _whole_life(cover: Cover, pricing: Values) -> Values:
    """CRVM limits the allowance to that of this contract, on the same lives. A second life's share does not count."""
    payments = [
        Payment("Whole life", Kind.WHOLE_LIFE, Trigger.DEATH, lambda _: "sum_insured"),
        Payment("Premium", Kind.PREMIUMS, Trigger.PREMIUM, lambda k: "1" * (k < _CRVM_PREMIUMS)),
    ]
    years = int(cover.paths.years_of_life(cover.alive)[0]) + 1
    return Values("CRVM", f"A whole life with {_CRVM_PREMIUMS} premiums", cover, payments, pricing, years=years)


def _used(given: dict[str, list[Cell]], cells: Sequence[Cell], grids: Sequence[Grid]) -> dict[str, list[Cell]]:
    """Leaves out the inputs that no formula reads."""
    wanted = _ALWAYS_SHOWN | names_in(
        [*(cell.content for cell in cells), *(each for grid in grids for each in grid.contents())]
    )
    offered = [cell for section in given.values() for cell in section]
    while more := names_in(cell.content for cell in offered if cell.name in wanted) - wanted:
        wanted |= more
    return {title: [cell for cell in section if cell.name in wanted] for title, section in given.items()}
