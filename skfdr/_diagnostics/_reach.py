"""A warning for an ``alpha`` that no data could reach."""

import numpy as np
from scipy.special import chdtrc

from skfdr._model._projection import squared_length
from skfdr._noise._residual_sketch import arbitrary_columns
from skfdr._noise._study import Study
from skfdr._result import Reach, Result
from skfdr._warnings import warn
from skfdr.exceptions import InputWarning
from skfdr.resampling._enumeration import count_permutations
from skfdr.resampling._resampler import Resampler
from skfdr.scoring._score_func import ScoreFunc

# With more permutations, their ties cannot put a usual alpha out of reach.
_FEW_PERMUTATIONS = 300


def check_reach(reach: Reach, alpha: float) -> None:
    if 0 < alpha < reach.error * (1 - 1e-9):
        warn(
            f"alpha={alpha:g} is out of reach: however strong the effects, the error "
            f"rate is at least about {reach.error:.2g}, because {reach.cause}.",
            InputWarning,
        )


def smallest_error(
    study: Study,
    result: Result,
    score_func: ScoreFunc | None,
    null: str,
    n_joint_resamples: int | None,
) -> Reach:
    if len(study.features) == 0:
        return Reach()
    design, bounds = study.design, [Reach()]
    pi0 = result.overall.get("pi0_", 1.0)
    if n_joint_resamples is not None:
        cause = f"there are only {n_joint_resamples} resamples. Raise n_resamples"
        bounds.append(Reach(1 / (n_joint_resamples + 1), cause))
    if score_func == "kruskal" and null == "theoretical":
        cause = f'a rank test of {design.n_samples} samples is weak. Use "moderated"'
        bounds.append(Reach(pi0 * chdtrc(design.n_contrasts, design.null_df), cause))
    # The ODP leaves the strong features out of its null, so they cannot tie with it.
    if null == "permutation" and "null_weights_" not in result.per_feature:
        bounds.append(_permutation_bound(study, pi0))
    return max(bounds)


def _permutation_bound(study: Study, pi0: float) -> Reach:
    """The permutations that only relabel the classes tie with the strongest effect."""
    design = study.design
    count = count_permutations(design)
    cause = f'the design has only {count} distinct permutations. Use null="rotation"'
    if count > _FEW_PERMUTATIONS:
        return Reach(pi0 / count, cause)
    resampler = Resampler(design, "permutation", int(count), seed=0)
    effect = design.contrast_basis @ arbitrary_columns(design.n_contrasts, 1)
    effect /= np.linalg.norm(effect)
    n_ties = sum(
        np.sum(squared_length(resampler.batch(index).directions(effect)) > 1 - 1e-9)
        for index in range(resampler.n_batches)
    )
    return Reach(pi0 * n_ties / count, cause)
