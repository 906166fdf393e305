"""How well a method's best genes are confirmed in the other samples of a real study.

    SKFDR_DATA=folder python examples/benchmarks/replication.py --jobs 2

Real effects have no known truth, but they repeat. So each method is fitted to a few
samples of each class, and a gene's Welch t in the remaining samples is signed by its
fitted effect. Confirmation is the mean of that t, capped at 4, over the best 5% of the
ranking. A wrong sign is a selected gene whose t is negative.

The last table splits one class at random, so that whatever is selected is false. The
peer is R's limma-trend, or voom for counts, with q-values; it runs if R has it.
"""

import argparse
import warnings
from zlib import crc32

import numpy as np
import pandas as pd
from calibration import ESTIMATORS
from calibration_noise import two_classes
from calibration_peers import has_r, r_tests
from joblib import Parallel, delayed
from scipy import stats
from sklearn.base import clone

from skfdr import CountNormalizer

ARRAYS = ["alon", "chowdary", "golub", "gravier", "khan", "shipp", "singh", "west"]
STUDIES = [*(f"array_{name}" for name in ARRAYS), "leukemia_all", "rnaseq_pickrell"]
# Its remaining samples leave so little doubt that it is reported by itself.
YEAST = "rnaseq_yeast"
REFERENCE, PEER = "trend-q", "limma or voom"
N_GENES, BEST_SHARE, CAP = 3000, 0.05, 4
ALPHA, ALPHA_OF_ONE_CLASS = 0.05, 0.1


def split(study, size, seed, run, one_class):
    """The drawn samples, as given and as tested, their y, and the others' Welch t."""
    rng = np.random.default_rng([seed, crc32(study.encode()), size, run])
    first, second = map(rng.permutation, two_classes(study))
    if one_class:
        first, second = first[::2], first[1::2]
    genes = rng.permutation(first.shape[1])[:N_GENES]
    X = given = np.vstack([first[:size], second[:size]])[:, genes]
    rest = second[size:, genes], first[size:, genes]
    if study.startswith("rnaseq"):
        normalizer = CountNormalizer(min_count=0)
        X, rest = normalizer.fit_transform(given), map(normalizer.transform, rest)
    t = np.nan_to_num(stats.ttest_ind(*rest, equal_var=False).statistic)
    return given, X, np.repeat([0, 1], size), t


def outcome(t, effects, ranking, qvalues):
    """Confirmation, the number selected, their wrong signs, and if any is at 0.10."""
    signed, selected = t * np.sign(effects), qvalues <= ALPHA
    return (
        signed[ranking <= BEST_SHARE * t.size].clip(-CAP, CAP).mean(),
        selected.sum(),
        np.sum(signed[selected] < 0),
        np.any(qvalues <= ALPHA_OF_ONE_CLASS),
    )


def measure(study, size, one_class, estimators, n_splits, seed):
    warnings.simplefilter("ignore")
    splits = [split(study, size, seed, run, one_class) for run in range(n_splits)]
    rows = []
    for name in estimators:
        for run, (_, X, y, t) in enumerate(splits):
            fit = clone(ESTIMATORS[name])
            if "random_state" in fit.get_params():
                fit.set_params(random_state=run)
            fit.fit(X, y)
            found = outcome(t, fit.effects_, fit.ranking_, fit.qvalues_)
            rows.append((name, run, *found))
    if has_r():
        peer = "voom" if study.startswith("rnaseq") else "limma-trend"
        tests = r_tests(peer, [(given, y, None) for given, _, y, _ in splits])
        for run, ((*_, t), (q, own)) in enumerate(zip(splits, tests, strict=True)):
            rows.append((PEER, run, *outcome(t, own, stats.rankdata(-abs(own)), q)))
    columns = ["method", "run", "confirmation", "selected", "wrong", "any"]
    return pd.DataFrame(rows, columns=columns).assign(study=study, size=size)


def report_replication(results):
    for size, rows in results[results["study"] != YEAST].groupby("size"):
        by_split = rows.pivot(
            index=["study", "run"], columns="method", values="confirmation"
        )
        gains = by_split.sub(by_split[REFERENCE], axis="index")
        totals = rows.groupby("method")[["selected", "wrong"]].mean()
        table = {
            "confirmation": by_split.mean(),
            f"less {REFERENCE}": gains.mean(),
            "its error": gains.sem(),
            "selected": totals["selected"],
            "wrong share": totals["wrong"] / totals["selected"],
        }
        print(f"\n{size} v {size}\n{pd.DataFrame(table).round(3).to_string()}")
        print(gains.groupby("study").mean().round(3).to_string())
    yeast = results[results["study"] == YEAST].groupby(["size", "method"])
    print(f"\nYeast\n{yeast[['selected', 'wrong']].mean().round(1).to_string()}")


def report_one_class(results):
    shares = results.pivot_table("any", "study", "method")
    overall = results.groupby("method")["any"].agg(["mean", "sem"]).T
    print(f"\nSplits of one class, 3 v 3, that select anything at {ALPHA_OF_ONE_CLASS}")
    print(pd.concat([shares, overall]).astype(float).round(3).to_string())


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--estimators", nargs="+", default=["odp", "odp-correlated"])
    add("--splits", type=int, default=20, help="and five times as many of one class")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    estimators = list(dict.fromkeys([REFERENCE, *arguments.estimators]))

    def run(sizes, one_class, n_splits):
        return pd.concat(
            Parallel(arguments.jobs)(
                delayed(measure)(
                    study, size, one_class, estimators, n_splits, arguments.seed
                )
                for study in [*STUDIES, YEAST]
                for size in sizes
            )
        )

    report_replication(run((4, 10), False, arguments.splits))
    report_one_class(run((3,), True, 5 * arguments.splits))


if __name__ == "__main__":
    main()
