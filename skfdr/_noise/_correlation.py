"""How far the features repeat each other, which limits what they can teach."""

import numpy as np
from numpy.typing import NDArray


def mean_squared_correlation(directions: NDArray, df: int) -> float:
    """Over pairs of features, less what chance gives; 1 if it cannot be measured.

    ``directions`` are columns of length 1 that span ``df`` dimensions. A mean over m
    features varies about as much as one over 1 / (1 / m + this) independent ones.
    """
    n_rows, n_features = directions.shape
    if min(df, n_features) < 2:
        return 1.0
    wide = directions if n_rows <= n_features else directions.T
    pairs = (np.sum((wide @ wide.T) ** 2) - n_features) / (n_features**2 - n_features)
    return max(float(df * pairs - 1) / (df - 1), 0.0)
