"""What the approximations in the tests, and in the published ODP, cost.

    SKFDR_DATA=folder python examples/benchmarks/approximations.py

The tests get independent features without effects, so a p-value should fall below a
level as often as that level says. The table gives how many times as often it does.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from calibration_noise import read_study
from pages import read_options
from scipy import stats

from skfdr import BHSelector, ODPSelector
from skfdr.scoring import odp_statistic

N_FEATURES, LEVELS = 20_000, (0.05, 0.001)
NOISE = {
    "normal": lambda rng, size: rng.normal(size=size),
    "t, 4 df": lambda rng, size: rng.standard_t(4, size),
    "lognormal": lambda rng, size: rng.lognormal(size=size),
}
PERMUTED = partial(BHSelector, null="permutation", n_resamples=100, random_state=0)


def in_classes(score_func, size, n_classes, draw, rng):
    y = np.arange(size * n_classes) % n_classes
    return BHSelector(score_func).fit(draw(rng, (y.size, N_FEATURES)), y).pvalues_


def with_covariates(n, n_covariates, draw, rng):
    """The covariates are skewed, and the first goes with the classes."""
    y, covariates = np.arange(n) % 2, rng.lognormal(size=(n, n_covariates))
    covariates[:, 0] += 2 * y
    X = draw(rng, (n, N_FEATURES))
    return PERMUTED().fit(X, y, covariates=covariates).pvalues_


def with_gaps(n, draw, rng):
    """Half of the features lack a third of their values; these are reported."""
    X = draw(rng, (n, 2 * N_FEATURES))
    X[:, ::2][rng.random((n, N_FEATURES)) < 1 / 3] = np.nan
    return PERMUTED().fit(X, np.arange(n) % 2).pvalues_[::2]


CASES = {
    **{
        f"{name}, {k} classes of {size}": partial(in_classes, name, size, k)
        for name in ("welch", "kruskal")
        for size, k in [(5, 2), (10, 2), (5, 6), (10, 6)]
    },
    **{
        f"permuted, {n} samples, {k} covariates": partial(with_covariates, n, k)
        for n, k in [(8, 1), (12, 3), (40, 3)]
    },
    **{f"permuted, {n} samples with gaps": partial(with_gaps, n) for n in (12, 40)},
}


def false_positives(n_runs, seed):
    rng, rows = np.random.default_rng(seed), {}
    for case, run in CASES.items():
        rows[case] = {}
        for noise, draw in NOISE.items():
            pvalues = np.concatenate([run(draw, rng) for _ in range(n_runs)])
            rows[case] |= {(noise, a): np.mean(pvalues <= a) / a for a in LEVELS}
    return pd.DataFrame(rows).T


def published_odp(name):
    """How the selector's ranking differs from that of the exact statistic."""
    X, y, _ = read_study(name)
    fit = ODPSelector(method="storey", n_resamples=20, random_state=0).fit(X, y)
    exact = odp_statistic(X, y, null_weights=fit.null_weights_)
    return {
        "classes": y.nunique(),
        "rank correlation": stats.spearmanr(fit.scores_, exact).statistic,
        "best 100 in common": np.sum(fit.ranking_[np.argsort(-exact)[:100]] <= 100),
    }


def main():
    given = read_options(__doc__, runs=5)
    warnings.simplefilter("ignore")
    print(false_positives(given.runs, given.seed).round(2).to_string(), end="\n\n")
    studies = "leukemia_all", "array_golub", "hedenfalk", "array_khan", "array_sorlie"
    print(pd.DataFrame({name: published_odp(name) for name in studies}).T.round(4))


if __name__ == "__main__":
    main()
