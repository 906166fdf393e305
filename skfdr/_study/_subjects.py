"""What is learnt of subjects: a common correlation, then each feature's own."""

from dataclasses import replace
from functools import partial

import numpy as np

from skfdr._design._nested import Design
from skfdr._design._subjects import SubjectWhitening
from skfdr._execution._features import Features
from skfdr._model._strata import Strata, split_residuals
from skfdr._noise._components import MeanSquares, with_own_variances
from skfdr._study._data import Data, project_features
from skfdr._study._noise import Noise


def common_whitening(data: Data) -> SubjectWhitening:
    """That of the average feature, by the share of a mean's variance that is within.

    Noise levels that are learnt from all the features' means are then that feature's.
    The ratio sets the power, and not the error rate, so one step from 1 will do.
    """
    codes = np.asarray(data.design.subjects)
    first, size = SubjectWhitening.of(codes, 1.0), codes.size / (codes.max() + 1)
    if len(features := data.sample.features) == 0:
        return first
    design = data.design.whitened(first)
    squares = MeanSquares(
        project_features(features, design), _strata(features, design)[0]
    )
    shares = 1 / (1 + size * (1 + squares.excess).clip(0))
    return SubjectWhitening.of(codes, (1 / shares.mean() - 1) / size)


def with_subject_variances(noise: Noise) -> Noise:
    def with_own(strata: Strata) -> Noise:
        projection, components = with_own_variances(noise.projection, strata)
        return replace(noise, projection=projection, components=components)

    whole, *parts = map(with_own, _strata(noise.data.features, noise.design))
    return replace(whole, parts=tuple(parts))


def _strata(features: Features, design: Design) -> list[Strata]:
    rows = np.hstack(list(features.map(partial(split_residuals, design))))
    return Strata.unstack(rows, design)
