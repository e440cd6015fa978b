"""Mortality that falls along a logistic curve to a limit table (Schuler 1944).

q(x, t) = q(x, ∞)·(1 + exp((β − t)/α)), where t counts years from an origin; his is 1931. With
`on="force"` the same holds for μ = −ln(1 − q) in place of q.
"""

from valuation.papers.schuler_annuities import annuity, auxiliary_tables, survivors
from valuation.papers.schuler_fitting import (
    baltensperger_limit_table,
    fit_parameters,
    implied_limit_table,
    limit_table,
    parameters_by_age,
    parameters_from_sums,
    projected_rates,
)
from valuation.papers.schuler_force import one_year_survival
from valuation.papers.schuler_graduation import graduate
from valuation.papers.schuler_makeham import makeham_annuity, makeham_series

__all__ = [
    "annuity",
    "auxiliary_tables",
    "baltensperger_limit_table",
    "fit_parameters",
    "graduate",
    "implied_limit_table",
    "limit_table",
    "makeham_annuity",
    "makeham_series",
    "one_year_survival",
    "parameters_by_age",
    "parameters_from_sums",
    "projected_rates",
    "survivors",
]
