"""The weights that side information gives the tests."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._noise._shrinkage import garrote
from skfdr._result import Result
from skfdr._study._study import Study
from skfdr.procedures._hypothesis_weights import learn_weights
from skfdr.procedures._side_basis import Basis, Curve, side_bases
from skfdr.resampling._pvalues import Tests


# Features with a larger p-value are nearly all null, and so many of them will do.
_NULL_PVALUE, _MAX_FITTED = 0.1, 2000


def weigh(tests: Tests, study: Study | None, side_information: Any) -> Tests:
    """``side_information`` has a row for every feature, tested or not."""
    tested = np.asarray(tests.tested if study is None else study.features.columns)
    bases = side_bases(side_information, tested)
    if study is None:
        return replace(tests, weights=learn_weights(tests.pvalues, bases))
    shares = [_independence(study, tests.pvalues, basis) for basis in bases]
    shared = partial(_shared_noise, study)
    weights = learn_weights(tests.pvalues, bases, shared, np.array(shares))
    return replace(tests, weights=weights)


def report_weights(result: Result, tests: Tests, side_information: Any) -> None:
    """Features of one error rate go by weighted evidence, and then as without it."""
    assert tests.weights is not None
    logs = tests.log_pvalues - np.log(tests.weights)
    strength = tests.scores if tests.strength is None else tests.strength
    result.strength = np.empty(logs.size)
    result.strength[np.lexsort((-strength, logs))] = -np.arange(logs.size)
    result.per_feature["hypothesis_weights_"] = tests.weights
    result.overall["_side_information"] = side_information


def _independence(study: Study, pvalues: NDArray, basis: Basis) -> float:
    """How far a column is more than a measure of each null feature's own spread.

    Only the plain F-test is independent of that spread (Bourgon et al. 2010). One that
    borrows a variance is too bold where the spread exceeds what it borrows, and weights
    would learn just that.
    """
    rows = np.flatnonzero(pvalues > _NULL_PVALUE)
    rows = rows[:: 1 + rows.size // _MAX_FITTED]
    is_plain = study.design.whitening is None and study.offset is None
    if study.prior is None or (is_plain and not np.any(study.prior.df)):
        return 1.0
    own = study.noise.projection[rows]
    expected = np.broadcast_to(study.prior.log_variance, pvalues.size)[rows]
    spread = np.log(own.norms**2 / (own.residual_df + own.contrast_df)) - expected
    terms = [np.ones(rows.size), basis.terms(rows), Curve.of(expected).terms(slice(None))]
    fit, _, rank, _ = np.linalg.lstsq(columns := np.vstack(terms).T, spread)
    if rank >= rows.size or np.ptp(spread) == 0:
        return 1.0
    left = (spread - columns @ fit).var(ddof=rank) / spread.var(ddof=1)
    return garrote(left, max(1 - left, 0))


def _shared_noise(study: Study, terms_at: Callable[[NDArray], NDArray]) -> float:
    """Over pairs of features, their tests' correlation times their terms' product.

    That correlation is at most the noise's for a test that favours one direction, and
    its square for any other. Both come from the sampled features' residuals.
    """
    rows, df = np.flatnonzero(study.data.sampled), study.design.residual_df
    if min(df, rows.size) < 2:
        return 0.0
    directions, terms = study.noise.directions, terms_at(rows)
    n_samples, (n_terms, size) = len(directions), terms.shape
    if n_samples**2 * n_terms < size * (n_samples + n_terms):  # The cheaper order.
        squares = sum(np.sum(((directions * t) @ directions.T) ** 2) for t in terms)
    else:
        squares = np.vdot(terms @ (directions.T @ directions) ** 2, terms)
    own = np.sum(terms**2)
    by_chance = np.sum(terms.sum(axis=1) ** 2) - own
    two_sided = (df * (squares - own) - by_chance) / (df - 1)
    pairs = max(two_sided, np.sum((directions @ terms.T) ** 2) - own)
    n_features = len(study.features)
    return float(pairs * n_features * (n_features - 1) / (size * (size - 1)))
