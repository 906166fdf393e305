"""The share of null features, from p-values and, for the jackknife, the study."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skfdr._seed import BATCH_SIZE
from skfdr._study._data import Data, project_features
from skfdr._study._noise import Noise
from skfdr._study._study import Study
from skfdr._warnings import warn_of_no_pi0
from skfdr.procedures._pi0 import Pi0Fit, fit_pi0
from skfdr.resampling._pvalues import run_tests
from skfdr.scoring._method import Method
from skfdr.scoring._score_func import Score

# Beyond this many samples, the jackknife leaves out that many interleaved sets.
_MAX_SETS = 100


def estimate_null_share(
    pvalues: NDArray,
    pi0: str | float,
    study: Study | None,
    method: Method,
    lambdas: ArrayLike | None = None,
) -> Pi0Fit:
    """``fit_pi0``, with the p-values that the jackknife needs."""
    if pi0 != "jackknife":
        return fit_pi0(pvalues, pi0, lambdas=lambdas)
    if study is None:
        raise ValueError(
            'pi0="jackknife" leaves out samples, which fit_pvalues does not have. Call '
            'fit(X, y), or use pi0="smoother" or "bootstrap".'
        )
    if study.design.subjects is not None:
        raise ValueError('pi0="jackknife" cannot honour subjects=. Use pi0="smoother".')
    left_out = _jackknife_pvalues(study, method.score, method.null)
    first = list(islice(left_out, 2))
    if len(first) < 2:
        warn_of_no_pi0("the design has no samples to spare for the jackknife")
        return fit_pi0(pvalues, 1.0, lambdas=lambdas)
    return fit_pi0(pvalues, pi0, lambdas=lambdas, leave_one_out=chain(first, left_out))


def _jackknife_pvalues(study: Study, score: Score, null: str) -> Iterator[NDArray]:
    for smaller, varies in _leave_one_out(study):
        groups, fewest = smaller.design.groups, score.fewest_per_class
        if fewest > 1 and groups is not None and np.bincount(groups).min() < fewest:
            continue
        pvalues = np.full(varies.size, np.nan)
        # One batch resolves the bulk of the p-values, which is all that pi0 reads.
        pvalues[varies] = run_tests(smaller, score, null, BATCH_SIZE).pvalues
        yield pvalues


def _leave_one_out(study: Study) -> Iterator[tuple[Study, NDArray]]:
    """The study without each sample, or block, and which features still vary."""
    design, y, target = study.design, study.data.y, study.data.target
    sets = np.arange(design.n_samples) if design.blocks is None else design.blocks
    for left_out in np.unique(sets % _MAX_SETS):
        rows = np.flatnonzero(sets % _MAX_SETS != left_out)
        try:
            smaller = design.subset(rows)
        except ValueError:
            continue  # The design cannot do without these samples.
        features = replace(study.features, rows=rows)
        whole = project_features(features, smaller)
        outcomes = None if y is None else y[rows], target and target[rows]
        data = Data(features, smaller, whole, *outcomes).keep(whole.testable)
        noise = replace(Noise.equal(data), uncertainty=study.noise.uncertainty)
        yield Study(noise, data.projection, study.seed).discounted(), whole.testable
