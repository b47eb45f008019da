"""Check the numbers that a schedule is made from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listed
from ..tables import as_text


def checked_matrix(what: str, given: Any, names: Sequence[str], n_periods: int) -> np.ndarray:
    """Turn a table or an array into a read-only array of periods by `names`. `what` names it in errors."""
    if isinstance(given, pd.DataFrame):
        given = given.rename(columns=as_text)
        missing, unknown = set(names) - set(given), set(given) - set(names)
        if missing or unknown:
            found = (("lacks", missing), ("has the unknown", unknown))
            raise InputError(f"{what} {verb} {listed(sorted(odd))}" for verb, odd in found if odd)
        if set(given.index) == set(range(1, n_periods + 1)):
            given = given.sort_index()
        given = given[list(names)]
    try:
        values = np.array(given, dtype=float, ndmin=2, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold numbers ({error})") from None
    if values.shape != (n_periods, len(names)):
        raise InputError(f"{what} must be {n_periods} periods by {len(names)}, not {values.shape}")
    if not np.isfinite(values).all():
        raise InputError(
            f"{what}, period {t + 1} ({names[i]}): is not finite" for t, i in np.argwhere(~np.isfinite(values))
        )
    values.flags.writeable = False
    return values
