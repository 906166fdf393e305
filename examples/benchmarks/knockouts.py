"""The strongest effects in small studies of yeast counts, beside the trend test.

    SKFDR_DATA=folder python examples/benchmarks/knockouts.py --runs 20

A few genes lose nearly all their reads in one half of a sham split, and each method
should find them. Then the real classes show whether the smallest p-values pile up, as
they would at the end of the resamples: a volcano would have a stripe there.
"""

import argparse
import warnings

import numpy as np
from calibration_noise import one_class, two_classes

from skfdr import BHSelector, CountNormalizer, ODPSelector

N_KNOCKED_OUT, LEFT = 10, 0.01


def fitted(counts, run):
    y, normalizer = np.arange(len(counts)) * 2 // len(counts), CountNormalizer()
    X = normalizer.fit_transform(counts)
    kept = normalizer.get_feature_names_out(np.arange(counts.shape[1])).astype(int)
    selectors = ODPSelector(random_state=run), BHSelector("trend")
    return [selector.fit(X, y) for selector in selectors], kept


def knockouts_found(source, size, run, rng):
    counts = rng.permutation(one_class(source))[: 2 * size].astype(int)
    expressed = np.flatnonzero(counts.mean(axis=0) > 10)
    genes = rng.choice(expressed, N_KNOCKED_OUT, replace=False)
    counts[size:, genes] = rng.binomial(counts[size:, genes], LEFT)
    selectors, kept = fitted(counts, run)
    return [np.isin(kept[s.get_support()], genes).sum() for s in selectors]


def fullest_bin(run, rng):
    """The most that a bin of -log10 p holds over the mean of its four neighbours."""
    counts = np.vstack([rng.permutation(c)[:4] for c in two_classes("rnaseq_yeast")])
    ratios = []
    for selector in fitted(counts, run)[0]:
        bins = np.histogram(-np.log10(selector.pvalues_), np.arange(3, 12, 0.2))[0]
        around = np.convolve(bins, [1, 1, 0, 1, 1], "valid") / 4
        ratios.append(np.max(bins[2:-2] / np.maximum(around, 20)))
    return ratios


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    rng, runs = np.random.default_rng(given.seed), range(given.runs)
    for source in "yeast", "pickrell":
        for size in 2, 3, 4:
            found = [knockouts_found(source, size, run, rng) for run in runs]
            odp, trend = np.sum(found, axis=0)
            print(f"{source}, {size} v {size}: the ODP finds {odp}, the trend {trend}")
    odp, trend = np.max([fullest_bin(run, rng) for run in runs], axis=0)
    print(f"The fullest bin over its neighbours: ODP {odp:.2f}, trend {trend:.2f}")


if __name__ == "__main__":
    main()
