"""A reading of a table that may fail, for callers that have another to try or a list to finish."""

from collections.abc import Callable

import pandas as pd

from valuation.core.errors import InputError


def attempt(read: Callable[[], pd.DataFrame]) -> pd.DataFrame | InputError:
    try:
        return read()
    except InputError as error:
        return error
