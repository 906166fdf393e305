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

# One step is exact in a balanced design. The ratio sets the power, not the error rate.
_N_STEPS, _TOLERANCE = 4, 0.03
_RATIOS = 1e-6, 1e3


def common_whitening(data: Data) -> SubjectWhitening:
    """That under which the typical feature has equal mean squares in both strata."""
    codes, ratio = np.asarray(data.design.subjects), 1.0
    for _ in range(_N_STEPS if len(data.features) else 0):
        design = data.design.whitened(SubjectWhitening.of(codes, ratio))
        features = data.subset.features
        squares = MeanSquares(
            project_features(features, design), _strata(features, design)
        )
        former, ratio = ratio, np.clip(ratio + np.median(squares.excess), *_RATIOS)
        if abs(ratio - former) < _TOLERANCE * (1 + ratio):
            break
    return SubjectWhitening.of(codes, float(ratio))


def with_subject_variances(noise: Noise) -> Noise:
    strata = _strata(noise.data.features, noise.design)
    projection, components = with_own_variances(noise.projection, strata)
    return replace(noise, projection=projection, components=components)


def _strata(features: Features, design: Design) -> Strata:
    rows = np.hstack(list(features.map(partial(split_residuals, design))))
    return Strata._make([*rows[:5], rows[5:]])
