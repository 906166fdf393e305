"""The plug-in ODP statistic: equation 8 of Storey, Dai and Leek (2005)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from skfdr._design._nested import Design, group_design
from skfdr._model._projection import Projection, project, relative_norms
from skfdr.scoring._mixture import Mixture

# Keeps the density of a perfectly fitted feature wider than its rounding error.
_MIN_VARIANCE_SHARE = 1e-12


def odp_statistic(
    X: ArrayLike, y: ArrayLike, *, null_weights: ArrayLike | None = None
) -> NDArray:
    """The exact log ODP statistic of Storey, Dai and Leek (2005), equation 8.

    Each centred feature is evaluated under the normal densities fitted to all the
    features: with class means in the numerator, without them in the denominator.
    Time is quadratic in the number of features, and memory is linear.

    Parameters
    ----------
    X : {array-like, sparse matrix} of shape (n_samples, n_features)
        The data.
    y : array-like of shape (n_samples,)
        Class labels.
    null_weights : array-like of shape (n_features,), default=None
        The weight of each feature's density in the denominator. None means all 1.

    Returns
    -------
    ndarray of shape (n_features,)
        The natural logarithm of the statistic. A constant feature has no density:
        it enters neither sum and gets the lowest score of the others, or 0 if
        that is lower.

    Examples
    --------
    >>> from skfdr.datasets import load_golub
    >>> from skfdr.scoring import odp_statistic
    >>> X, y = load_golub(return_X_y=True)
    >>> odp_statistic(X, y)[:2].round(3)
    array([ 1.56 , -0.296])
    """
    matrix = sparse.csc_array(X) if sparse.issparse(X) else np.asarray(X)
    design = group_design(_class_codes(y, matrix.shape))
    projection = project(matrix, design)
    if (
        missing := np.flatnonzero(
            np.isnan(projection.norms) | (projection.n_missing > 0)
        )
    ).size:
        raise ValueError(
            f"X has NaN or inf in {missing.size} features, first in columns "
            f"{missing[:5].tolist()}. Drop them, or use ODPSelector, which takes NaN."
        )
    varies = projection.norms > 0
    scores = np.zeros(varies.size)
    if varies.any():
        weights = _check_weights(null_weights, varies)
        projection = projection[varies]
        norms = relative_norms(projection.norms)
        point = projection.directions * norms, projection.unexplained * norms**2
        numerator, denominator = (
            mixture.log_density(*point, dtype=np.float64)
            for mixture in plug_in_mixtures(projection, design, weights)
        )
        scores[varies] = numerator - denominator
        scores[~varies] = scores.min()
    return scores


def plug_in_mixtures(
    projection: Projection, design: Design, null_weights: NDArray
) -> tuple[Mixture, Mixture]:
    norms = relative_norms(projection.norms)
    # The paper gives a centred feature all its n coordinates.
    dimension = design.null_df + design.centred
    unexplained = np.maximum(projection.unexplained, _MIN_VARIANCE_SHARE)
    numerator = Mixture(
        means=projection.directions * norms,
        variances=unexplained * norms**2 / design.residual_df,
        spreads=np.zeros(norms.size),
        weights=np.ones(norms.size),
        dimension=dimension,
    )
    null = null_weights > 0
    denominator = Mixture(
        means=np.zeros((design.n_contrasts, null.sum())),
        variances=norms[null] ** 2 / design.null_df,
        spreads=np.zeros(null.sum()),
        weights=null_weights[null],
        dimension=dimension,
    )
    return numerator, denominator


def _class_codes(y: ArrayLike, shape: tuple[int, ...]) -> NDArray:
    labels = np.asarray(y)
    if len(shape) != 2 or labels.shape != shape[:1]:
        raise ValueError(
            f"X must be samples x features with one label per sample, but X has shape "
            f"{shape} and y {labels.shape}. If the features are in rows, pass X.T."
        )
    if any(str(label) in {"None", "nan", "<NA>"} for label in set(labels.tolist())):
        raise ValueError("y has missing labels. Drop those samples.")
    return np.unique(labels, return_inverse=True)[1]


def _check_weights(null_weights: ArrayLike | None, varies: NDArray) -> NDArray:
    weights = (
        np.ones(varies.size)
        if null_weights is None
        else np.asarray(null_weights, float)
    )
    if weights.shape != varies.shape:
        raise ValueError(
            f"null_weights must have shape {varies.shape}, got {weights.shape}."
        )
    if not (
        np.isfinite(weights).all() and weights.min() >= 0 and weights[varies].any()
    ):
        raise ValueError(
            "null_weights must be finite and not negative, and positive for at least "
            "one feature that is not constant."
        )
    return weights[varies]
