"""What is learnt across the features, before any of them is tested."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from skfdr._study._adjust import adjust
from skfdr._study._data import Data
from skfdr._study._joint_test import joint_test
from skfdr._study._min_effect import against_threshold
from skfdr._study._study import Study
from skfdr.scoring._score_func import Method, is_linear, variance_prior


class Learnt(NamedTuple):
    # The study that gives the effects, and the one that is tested.
    study: Study
    evidence: Study


def learn(data: Data, method: Method, seed: int) -> Learnt:
    study = adjust(data, method.noise, method.baseline, seed)
    if not is_linear(method.score_func):
        return Learnt(study, study)
    prior_of = partial(variance_prior, score_func=method.score_func)
    study = replace(study, prior=(prior := prior_of(study.noise)))
    evidence = against_threshold(joint_test(study, prior_of), method.min_effect, prior)
    return Learnt(study, evidence)
