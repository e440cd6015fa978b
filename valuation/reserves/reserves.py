"""From policies to the result columns: place, merge into cells, run the kernel, gather per policy."""

from dataclasses import dataclass, replace

import numpy as np

from valuation.core.arrays import Array, Floats, Ints, any_of, constant, is_constant, join, take
from valuation.intake.findings import Cause, Findings
from valuation.mortality.bases import Bases
from valuation.portfolio.dates import Calendar
from valuation.portfolio.policies import Policies
from valuation.reserves.cells import Cells, Placed, place
from valuation.reserves.contracts import Fault
from valuation.reserves.kernel import Line, kernels

AMOUNTS = [
    "net_premium",
    "terminal_reserve",
    "unearned_premium",
    "net_reserve",
    "extra_premium",
    "extra_reserve",
    "zillmer_adjustment",
    "admin_reserve",
    "floor_adjustment",
    "reserve",
]


@dataclass(frozen=True)
class Units:
    """What the kernel gives for each cell at its own duration."""

    lines: dict[str, Line]
    columns: dict[str, Array]
    faults: list[Fault]

    @classmethod
    def of(cls, cells: Cells, bases: Bases) -> "Units":
        lines, columns, faults = [], [], []
        for block, kernel in kernels(cells, bases):
            year = kernel.year(kernel.cells.duration)
            net = year.net()
            lines.append({"net": net, "extra": year.extra(net), "zillmer": year.zillmer(), "admin": year.admin()})
            names = ["premium", "extra_premium", "acquisition", "on_premiums"]
            columns.append({"term": kernel.held.term} | {name: getattr(kernel, name) for name in names})
            faults += [replace(fault, cells=fault.cells + block.start) for fault in kernel.faults() if len(fault.cells)]
        return cls(
            {name: Line.join([part[name] for part in lines]) for name in lines[0]},
            {name: join([part[name] for part in columns]) for name in columns[0]},
            faults,
        )


@dataclass(frozen=True)
class Valued:
    """The policies in force among some policies. `cell` numbers each one's entry in `cells` and `units`."""

    placed: Placed
    bases: Bases
    cells: Cells
    cell: Ints
    units: Units
    amounts: dict[str, Floats]

    @property
    def rows(self) -> Ints:
        return self.placed.rows

    @property
    def policies(self) -> Policies:
        return self.placed.policies

    def on(self, bases: Bases) -> "Valued":
        """The same policies on a variant of the same tables, such as a stress."""
        units = Units.of(self.cells, bases)
        return replace(self, bases=bases, units=units, amounts=_amounts(self.placed, bases, self.cell, units))

    def spread(self, values: Floats, empty: float = np.nan) -> Floats:
        """Values of the policies in force, in the places of all the policies."""
        full = np.full(len(self.placed.state), empty, float)
        full[self.rows] = values
        return full

    @property
    def acquisition(self) -> Floats:
        return _acquisition(self.policies, self.cell, self.units)


def value_policies(
    policies: Policies, bases: Bases, calendar: Calendar | None, findings: Findings | None = None
) -> Valued:
    """Rows that the tables cannot value are noted in `findings` and left out."""
    findings = findings or Findings.unheeded(len(policies))
    while True:
        placed = place(policies, bases, calendar, findings)
        cells, cell = placed.cells.merged()
        units = Units.of(cells, bases)
        if not units.faults:
            _check_surrender_values(placed, bases, findings)
            return Valued(placed, bases, cells, cell, units, _amounts(placed, bases, cell, units))
        for fault in units.faults:
            entry = np.full(len(cells), -1)
            entry[fault.cells] = np.arange(len(fault.cells))
            hit = np.flatnonzero((entry[cell] >= 0) & ~findings.invalid[placed.rows])
            findings.error(
                placed.rows[hit], fault.cause, None if fault.shown is None else fault.shown[entry[cell[hit]]]
            )


def _check_surrender_values(placed: Placed, bases: Bases, findings: Findings) -> None:
    if (floored := bases.setting("floor") == "surrender_value").any():
        empty = floored.take(placed.policies.slot) & np.isnan(placed.policies.surrender_value)
        cause = Cause("surrender_value", "is empty, so the floor is zero", "Enter 0 where there is none.")
        findings.warn(placed.rows[empty], cause)


def _scaled(size: Floats, unit: Floats) -> Floats:
    return size * unit if not is_constant(unit) or unit[0] else unit


def _acquisition(policies: Policies, cell: Ints, units: Units) -> Floats:
    cost = _scaled(policies.sum_insured, take(units.columns["acquisition"], cell))
    if any_of(units.columns["on_premiums"]) and not is_constant(policies.gross_premium):
        rate = take(units.columns["on_premiums"], cell)
        cost = np.where((rate > 0) & ~np.isnan(policies.gross_premium), rate * policies.gross_premium, cost)
    return cost


def _extras(placed: Placed, cell: Ints, units: Units) -> dict[str, Floats]:
    """Worked out for the rated policies alone."""
    if not any_of(rated := placed.cells.rated):
        return dict.fromkeys(["extra_premium", "extra_reserve"], constant(0.0, len(cell)))
    rows, (premium, reserve) = np.flatnonzero(rated), np.zeros((2, len(cell)))
    size, mine = placed.policies.sum_insured.take(rows), cell.take(rows)
    premium[rows] = size * take(units.columns["extra_premium"], mine)
    reserve[rows] = size * units.lines["extra"].value(placed.position.take(rows), mine)
    return {"extra_premium": premium, "extra_reserve": reserve}


def _amounts(placed: Placed, bases: Bases, cell: Ints, units: Units) -> dict[str, Floats]:
    policies, position, net = placed.policies, placed.position, units.lines["net"]
    size = policies.sum_insured
    terminal, unearned, value = net.parts(position, cell)
    amounts = {
        "net_premium": size * take(units.columns["premium"], cell),
        "terminal_reserve": np.multiply(terminal, size, out=terminal),
        "unearned_premium": np.multiply(unearned, size, out=unearned),
        "net_reserve": np.multiply(value, size, out=value),
        **_extras(placed, cell, units),
        "zillmer_adjustment": _scaled(
            _acquisition(policies, cell, units), units.lines["zillmer"].value(position, cell)
        ),
        "admin_reserve": _scaled(size, units.lines["admin"].value(position, cell)),
        "floor_adjustment": constant(0.0, len(policies)),
    }
    reserve = amounts["net_reserve"]
    for part in ("zillmer_adjustment", "admin_reserve"):
        if any_of(amounts[part]):
            amounts[part] += 0.0  # turns −0.0 into 0.0
            reserve = reserve + amounts[part]
    if ((floors := bases.setting("floor")) != "none").any():
        floor = np.where(floors == "none", -np.inf, 0.0).take(policies.slot)
        if (floors == "surrender_value").any():
            floor = np.fmax(
                floor, np.where((floors == "surrender_value").take(policies.slot), policies.surrender_value, np.nan)
            )
        floored = np.maximum(reserve, floor)
        amounts["floor_adjustment"], reserve = floored - reserve, floored
    amounts["reserve"] = reserve
    if is_constant(policies.policy_count) and policies.policy_count[0] == 1:
        return amounts
    return {name: amount * policies.policy_count for name, amount in amounts.items()}
