"""Values of X that nothing can use: infinity, or only NaN."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from skfdr._input._containers import is_dask_array
from skfdr._messages import first_few
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning


def check_finite(finite: NDArray, labels: NDArray | None) -> None:
    """Raise an error that names the features not marked ``finite``."""
    if (bad := np.flatnonzero(~finite)).size:
        raise ValueError(
            f"X contains infinity in {bad.size} of {finite.size} features: "
            f"{first_few(bad if labels is None else labels[bad])}. That is often the "
            "logarithm of 0. Make it NaN if the value was not measured, as in "
            "proteomics; for counts, use CountNormalizer."
        )


def check_any_values(X: Any) -> None:
    """An imputer would hide a table of only NaN. A dask array is not looked at."""
    if is_dask_array(X) or 0 in X.shape:
        return
    for rows in X[:1], X:  # The first row mostly settles it.
        if not pd.isna(
            rows.toarray() if sparse.issparse(X) else np.asarray(rows)
        ).all():
            return
    warn(
        "X has only NaN in the features that are used, so a prediction from it would "
        "rest on nothing. Check how the table was read or joined.",
        InputWarning,
    )
