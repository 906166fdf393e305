"""Unequal noise with subjects: one set of levels within them, and another between."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skfdr._design._nested import Design
from skfdr._design._strata import (
    between_shares,
    between_stratum,
    subject_means,
    within_stratum,
)
from skfdr._design._subjects import SubjectWhitening
from skfdr._design._whitening import Whitening
from skfdr._noise._levels import NoiseLevels, level_basis
from skfdr._study._data import project_features
from skfdr._study._noise import Noise
from skfdr._study._null_levels import Stratum, all_samples, null_levels
from skfdr._study._subjects import with_subject_variances


def with_subject_levels(noise: Noise) -> tuple[Noise, float]:
    """The noise under both sets of levels, and what they withhold of the evidence."""
    data, strata = noise.data, (within_subjects(noise), between_subjects(noise))
    found = [null_levels(noise, stratum) for stratum in strata]
    if not (learnt := [levels for levels in found if levels]):
        return noise, 0.0
    within, between = map(_relative, strata, found)
    ratios = _ratios(noise.design, within, between, strata[1].basis)
    design = (noise.design.plain or noise.design).whitened(
        Whitening.from_weights((within / np.exp(np.log(within).mean())) ** -0.5).then(
            SubjectWhitening.of(np.asarray(data.design.subjects), ratios)
        )
    )
    uncertainty = sum(levels.uncertainty for levels in learnt)
    noise = Noise(data, design, project_features(data.features, design), uncertainty)
    return with_subject_variances(noise), sum(levels.withheld for levels in learnt)


def within_subjects(noise: Noise) -> Stratum:
    """Where y varies within subjects, all the rows show its levels.

    The deviations alone would not: a pair's two are equal in size.
    """
    design, data = noise.design, noise.data
    if data.y is not None and not _is_subjects_own(data.y, design):
        return all_samples(noise)
    return Stratum(
        data.sample.values,
        within_stratum(design),
        level_basis(design, data.y),
        1 - between_shares(design)[0][0],
    )


def between_subjects(noise: Noise) -> Stratum:
    """The values are the means of the residuals, which a missed visit cannot move."""
    design, means = noise.design, subject_means(noise.design)
    stratum, weights = between_stratum(design)
    seen = means.weighted(means.loadings) @ ~np.isnan(noise.data.sample.values)
    values = means.rows @ noise.directions / np.sqrt(np.where(seen > 0, seen, np.nan))
    return Stratum(
        values / weights[:, None],
        stratum,
        _subject_basis(design, stratum, noise.data.y),
        between_shares(design)[0][-1],
    )


def _subject_basis(design: Design, stratum: Design, y: NDArray | None) -> NDArray:
    """A subject's level follows what is tested, as far as that is the subject's own.

    Averages of a term that varies within subjects would only tell who missed a visit.
    """
    firsts = np.unique(np.asarray(design.subjects), return_index=True)[1]
    groups = design.groups
    if (tested := design.formula_columns) is not None:
        tested = tested[firsts][:, _is_subjects_own(tested, design)]
    if y is not None and _is_subjects_own(y, design):
        y, groups = y[firsts], None if groups is None else groups[firsts]
    else:
        y = groups = None
    return level_basis(replace(stratum, groups=groups, formula_columns=tested), y)


def _is_subjects_own(columns: NDArray, design: Design) -> NDArray:
    codes = np.asarray(design.subjects)
    firsts = np.unique(codes, return_index=True)[1]
    return np.all(columns == columns[firsts][codes], axis=0)


def _relative(stratum: Stratum, levels: NoiseLevels | None) -> NDArray:
    """Each row's variance over the pooled one."""
    if levels is None:
        return np.ones(stratum.design.n_samples)
    df_shares = 1 - stratum.design.leverages
    return levels.variances / np.average(levels.variances, weights=df_shares)


def _ratios(
    design: Design, within: NDArray, between: NDArray, basis: NDArray
) -> NDArray:
    """A subject's own variance is that of its mean, less what its samples add to it."""
    intercepts = design.row_map.random_intercepts()
    assert intercepts is not None
    codes, counts = intercepts.means.codes, intercepts.counts
    pooled = intercepts.ratios + 1 / counts
    own = between * pooled - np.bincount(codes, within) / counts**2
    # It follows the basis, and not the number of the samples.
    columns, weights = np.c_[np.ones(counts.size), basis], pooled**-0.5
    fit = np.linalg.lstsq(columns * weights[:, None], own * weights, rcond=1e-9)[0]
    return columns @ fit * np.bincount(codes, 1 / within) / counts
