"""Simulations of the stated error rates, in every design and under every null."""

import warnings

import numpy as np
import pytest
from sklearn.base import clone

from skfdr import (
    BHSelector,
    EBSScreener,
    ODPSelector,
    QValueEstimator,
    SAMSelector,
    WestfallYoungSelector,
)
from skfdr.metrics import false_discovery_proportion, sensitivity

ALPHA, N_RUNS = 0.1, 25
TRUTH = np.arange(500) < 75
BATCH = np.repeat([0, 1, 0, 1], [9, 3, 3, 9])
GROUP = np.repeat([0, 1], 12)
TIME = np.linspace(0, 1, 24)
PAIR = np.arange(24) % 12

# Name -> selector parameters, y, the signal's shape, and a nuisance tied to y.
STUDIES = {
    "groups": ({}, GROUP, GROUP, BATCH),
    "continuous": ({}, TIME, 1.7 * TIME, BATCH),
    "spline": ({"design": "spline"}, TIME, 2 * np.sin(np.pi * TIME), BATCH),
    "one_sample": ({"design": "one_sample"}, None, np.full(24, 0.6), BATCH),
    "paired": ({}, GROUP, 1.25 * GROUP, (GROUP + np.sin(np.arange(24) ** 2)) / 2),
}
SELECTORS = [
    BHSelector(),
    *(
        QValueEstimator(null=n)
        for n in ("theoretical", "permutation", "bootstrap", "rotation")
    ),
    ODPSelector(),
]


def simulate(selector, name, n_runs, *, adjust):
    parameters, y, shape, nuisance = STUDIES[name]
    selector = clone(selector).set_params(alpha=ALPHA, n_resamples=50, **parameters)
    arguments = {"covariates": nuisance} if adjust else {}
    if name == "paired":
        arguments["blocks"] = PAIR
    outcomes = []
    for seed in range(n_runs):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(24, 500)) + np.outer(nuisance, rng.normal(0, 4, 500))
        X += np.outer(shape, TRUTH * rng.choice([-2, 2], 500))
        if name == "paired":
            X += rng.normal(0, 3, (12, 500))[PAIR]
        selector.set_params(random_state=seed).fit(X, y, **arguments)
        found = TRUTH, selector.get_support()
        outcomes.append([false_discovery_proportion(*found), sensitivity(*found)])
    return np.transpose(outcomes)


@pytest.mark.parametrize(
    ("estimator", "name"),
    [  # Every selector meets two designs or three, and every design three selectors.
        (estimator, name)
        for i, estimator in enumerate(SELECTORS)
        for name in list(STUDIES)[i % 2 :: 2]
    ],
    ids=repr,
)
def test_covariates_restore_the_fdr(estimator, name):
    with warnings.catch_warnings():  # The batch scatters the effects, and their mode.
        warnings.filterwarnings("ignore", "Most features are shifted together")
        assert simulate(estimator, name, 3, adjust=False)[0].mean() > 3 * ALPHA
    proportions, power = simulate(estimator, name, N_RUNS, adjust=True)
    error = proportions.std(ddof=1) / np.sqrt(N_RUNS)
    assert 0.4 * ALPHA < proportions.mean() <= ALPHA + 2.5 * error
    assert power.mean() > 0.6


@pytest.mark.parametrize(
    "estimator",
    [
        WestfallYoungSelector(),
        SAMSelector(),
        EBSScreener("shrunken", null="permutation"),
    ],
    ids=repr,
)
def test_familywise_rate_under_a_correlated_complete_null(estimator):
    selector, n_runs, hits = (
        clone(estimator).set_params(alpha=ALPHA, n_resamples=99),
        250,
        0,
    )
    for seed in range(n_runs):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(12, 100)) + np.repeat(
            rng.normal(size=(12, 10)), 10, axis=1
        )
        hits += (
            selector.set_params(random_state=seed)
            .fit(X, PAIR[:12] % 2)
            .get_support()
            .any()
        )
    assert abs(hits / n_runs - ALPHA) <= 2.5 * np.sqrt(ALPHA * (1 - ALPHA) / n_runs)
