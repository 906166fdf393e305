"""A warning for an ``alpha`` that no data could reach."""

import numpy as np
from scipy.special import chdtrc

from skfdr._model._projection import squared_length
from skfdr._result import LeastError
from skfdr._seed import arbitrary_columns
from skfdr._study._study import Study
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.resampling._enumeration import count_permutations
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._method import Method

# With more permutations, their ties cannot put a usual alpha out of reach.
_FEW_PERMUTATIONS = 300


def check_alpha(least: LeastError, alpha: float) -> None:
    if 0 < alpha < least.error * (1 - 1e-9):
        warn(
            f"alpha={alpha:g} is out of reach: however strong the effects, the error "
            f"rate is at least about {least.error:.2g}, because {least.cause}.",
            InputWarning,
        )


def check_confidence(least: LeastError, confidence: float) -> None:
    if 1 - confidence < least.error * (1 - 1e-9):
        warn(
            f"confidence={confidence:g} is out of reach: above about "
            f"{1 - least.error:.3g} no feature can be shown to be true, because "
            f"{least.cause}.",
            InputWarning,
        )


def least_error(study: Study, pi0: float, method: Method) -> LeastError:
    null, n_joint_resamples = method.null, method.n_joint_resamples
    if len(study.features) == 0:
        return LeastError()
    design, bounds = study.design, [LeastError()]
    if n_joint_resamples is not None:
        cause = f"there are only {n_joint_resamples} resamples. Raise n_resamples"
        bounds.append(LeastError(1 / (n_joint_resamples + 1), cause))
    if method.score.on_ranks and null == "theoretical":
        cause = f'a rank test of {design.n_samples} samples is weak. Use "moderated"'
        bounds.append(
            LeastError(pi0 * chdtrc(design.n_contrasts, design.null_df), cause)
        )
    # Strong features that are left out of the null cannot tie with it.
    if null == "permutation" and method.resamples_all:
        bounds.append(_permutation_bound(study, pi0))
    return max(bounds)


def _permutation_bound(study: Study, pi0: float) -> LeastError:
    """The permutations that only relabel the classes tie with the strongest effect."""
    design = study.design
    count = count_permutations(design)
    cause = f'the design has only {count} distinct permutations. Use null="rotation"'
    if count > _FEW_PERMUTATIONS:
        return LeastError(pi0 / count, cause)
    resampler = Resampler(design, "permutation", int(count), seed=0)
    effect = design.contrast_basis @ arbitrary_columns(design.n_contrasts, 1)
    effect /= np.linalg.norm(effect)
    n_ties = sum(
        np.sum(squared_length(resampler.batch(index).directions(effect)) > 1 - 1e-9)
        for index in range(resampler.n_batches)
    )
    return LeastError(pi0 * n_ties / count, cause)
