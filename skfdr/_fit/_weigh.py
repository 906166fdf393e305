"""The weights that side information gives the tests."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import extend_basis
from skfdr._noise._shrinkage import MANY_FEATURES, ramp
from skfdr._study._study import Study
from skfdr.procedures._hypothesis_weights import learn_weights
from skfdr.procedures._side_basis import Basis, Curve, side_bases
from skfdr.resampling._pvalues import Tests

# Features with a larger p-value are nearly all null.
_NULL_PVALUE = 0.1
# Real effects tie an earlier study's p-values to the spread by up to the first of these
# squared correlations. What is computed from the spread exceeds the second.
_UNRELATED, _DEPENDENT = 0.1, 0.4


def weigh(
    tests: Tests, study: Study | None, side_information: Any, given_mean: bool = False
) -> Tests:
    """``side_information`` has a row for every feature, tested or not.

    ``given_mean`` says whether the p-values hold among the features of any one mean.
    """
    if side_information is None:
        return tests
    tested = np.asarray(tests.tested if study is None else study.features.columns)
    bases = side_bases(side_information, tested)
    if study is None:
        return replace(tests, weights=learn_weights(tests.pvalues, bases))
    shares = [_independence(study, tests.pvalues, basis, given_mean) for basis in bases]
    shared = partial(_shared_noise, study)
    weights = learn_weights(tests.pvalues, bases, shared, np.array(shares))
    return replace(tests, weights=weights)


def _independence(
    study: Study, pvalues: NDArray, basis: Basis, given_mean: bool
) -> float:
    """How far a column is more than a measure of each null feature's own spread.

    Only the plain F-test is independent of that spread (Bourgon et al. 2010). One that
    borrows a variance is too bold where the spread exceeds what it borrows, and weights
    would learn just that.
    """
    is_plain = study.design.whitening is None and study.offset is None
    if study.prior is None or (is_plain and not np.any(study.prior.df)):
        return 1.0
    rows = np.flatnonzero(pvalues > _NULL_PVALUE)
    rows = rows[:: 1 + rows.size // MANY_FEATURES]
    own, known = study.noise.projection[rows], np.ones((1, rows.size))
    if given_mean:
        known = np.vstack([known, Curve.of(study.data.means[rows]).terms(slice(None))])
    spread = Curve.of(own.norms**2 / (own.residual_df + own.contrast_df))
    known = extend_basis(np.empty((rows.size, 0)), known.T)
    a, b = (
        extend_basis(known, t.T) for t in (basis.terms(rows), spread.terms(slice(None)))
    )
    if a.size == 0 or b.size == 0:
        return 1.0
    # Their squared canonical correlation, less what chance gives.
    by_chance = (a.shape[1] + b.shape[1]) / rows.size
    return ramp(np.linalg.norm(a.T @ b, 2) ** 2 - by_chance, _DEPENDENT, _UNRELATED)


def _shared_noise(study: Study, terms_at: Callable[[NDArray], NDArray]) -> float:
    """Over pairs of features, their tests' correlation times their terms' product.

    That correlation is at most the noise's for a test that favours one direction, and
    its square for any other. Both come from the sampled features' residuals.
    """
    rows, df = np.flatnonzero(study.data.sample.chosen), study.design.residual_df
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
