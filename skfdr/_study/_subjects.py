"""What is learnt of subjects: a common correlation, then each feature's own."""

from dataclasses import replace
from functools import partial

import numpy as np

from skfdr._design._nested import Design
from skfdr._design._subjects import RATIOS, SubjectWhitening
from skfdr._execution._features import Features
from skfdr._model._strata import Strata, split_residuals
from skfdr._noise._components import MeanSquares, with_own_variances
from skfdr._study._data import Data, project_features
from skfdr._study._noise import Noise

# One step is exact in a balanced design. The ratio sets the power, not the error rate.
_N_STEPS, _TOLERANCE = 4, 0.03


def common_whitening(data: Data) -> SubjectWhitening:
    """That of the average feature, by the share of a mean's variance that is within.

    Noise levels that are learnt from all the features' means are then that feature's.
    """
    codes, ratio = np.asarray(data.design.subjects), 1.0
    size = codes.size / (codes.max() + 1)
    for _ in range(_N_STEPS if len(data.features) else 0):
        design = data.design.whitened(SubjectWhitening.of(codes, ratio))
        features = data.sample.features
        squares = MeanSquares(
            project_features(features, design), _strata(features, design)[0]
        )
        shares = 1 / (1 + size * (ratio + squares.excess).clip(0))
        former, ratio = ratio, np.clip((1 / shares.mean() - 1) / size, *RATIOS)
        if abs(ratio - former) < _TOLERANCE * (1 + ratio):
            break
    return SubjectWhitening.of(codes, ratio)


def with_subject_variances(noise: Noise) -> Noise:
    def with_own(strata: Strata) -> Noise:
        projection, components = with_own_variances(noise.projection, strata)
        return replace(noise, projection=projection, components=components)

    whole, *parts = map(with_own, _strata(noise.data.features, noise.design))
    return replace(whole, parts=tuple(parts))


def _strata(features: Features, design: Design) -> list[Strata]:
    rows = np.hstack(list(features.map(partial(split_residuals, design))))
    return Strata.unstack(rows, design)
