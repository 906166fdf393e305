"""How well a method's best genes are confirmed in the other samples of a real study.

    SKFDR_DATA=folder python examples/benchmarks/replication.py --jobs 2

Real effects have no known truth, but they repeat. So each method is fitted to a few
samples of each class, and a gene's Welch t in the remaining samples is signed by its
fitted effect. Confirmation is the mean of that t, capped at 4, over the best 5% of the
ranking. A wrong sign is a selected gene whose t is negative.

The error of an effect is its distance from the remaining samples' difference of means.
One class is also split at random, five times as often, so that whatever is selected is
false. The peer is R's limma-trend, or voom for counts, with q-values; it runs if R has
it.
"""

import warnings
from zlib import crc32

import numpy as np
import pandas as pd
from calibration import ESTIMATORS
from calibration_noise import two_classes
from calibration_peers import has_r, r_tests
from joblib import Parallel, delayed
from pages import markdown, read_options, show
from scipy import stats
from sklearn.base import clone

from skfdr import CountNormalizer

ARRAYS = ["alon", "chowdary", "golub", "gravier", "khan", "shipp", "singh", "west"]
STUDIES = [*(f"array_{name}" for name in ARRAYS), "leukemia_all", "rnaseq_pickrell"]
# Its remaining samples leave so little doubt that it is reported by itself.
YEAST = "rnaseq_yeast"
REFERENCE, PEER = "trend-q", "limma or voom"
NAMES = {
    "odp": "`ODPSelector`",
    "odp-correlated": 'With `noise="correlated"`',
    REFERENCE: '`QValueEstimator("trend")`',
    PEER: "limma-trend or voom, in R",
}
N_GENES, BEST_SHARE, CAP = 3000, 0.05, 4
ALPHA, ALPHA_OF_ONE_CLASS = 0.05, 0.1


def split(study, size, seed, run, one_class):
    """The drawn samples, as given and as tested, y, and the others' t and effects."""
    rng = np.random.default_rng([seed, crc32(study.encode()), size, run])
    first, second = map(rng.permutation, two_classes(study))
    if one_class:
        first, second = first[::2], first[1::2]
    genes = rng.permutation(first.shape[1])[:N_GENES]
    X = given = np.vstack([first[:size], second[:size]])[:, genes]
    rest = second[size:, genes], first[size:, genes]
    if study.startswith("rnaseq"):
        normalizer = CountNormalizer(min_count=0)
        X = normalizer.fit_transform(given)
        rest = [normalizer.transform(part) for part in rest]
    t = np.nan_to_num(stats.ttest_ind(*rest, equal_var=False).statistic)
    return (
        given,
        X,
        np.repeat([0, 1], size),
        t,
        rest[0].mean(axis=0) - rest[1].mean(axis=0),
    )


def outcome(t, effects, ranking, qvalues):
    """Confirmation, the number selected, their wrong signs, and if any is at 0.10."""
    signed, selected = t * np.sign(effects), qvalues <= ALPHA
    return (
        signed[ranking <= BEST_SHARE * t.size].clip(-CAP, CAP).mean(),
        selected.sum(),
        np.sum(signed[selected] < 0),
        np.any(qvalues <= ALPHA_OF_ONE_CLASS),
    )


def squared_errors(fit, later):
    """Of the best genes' effects, raw and shrunken."""
    table = fit.effect_summary(selected=False).head(round(BEST_SHARE * later.size))
    later = later[table.index.str[1:].astype(int)]
    return [np.mean((table[c] - later) ** 2) for c in ("effect", "shrunken_effect")]


def measure(study, size, one_class, n_splits, seed):
    warnings.simplefilter("ignore")
    splits = [split(study, size, seed, run, one_class) for run in range(n_splits)]
    rows = []
    for name in [name for name in NAMES if name != PEER]:
        for run, (_, X, y, t, later) in enumerate(splits):
            fit = clone(ESTIMATORS[name]).set_params(random_state=run).fit(X, y)
            found = outcome(t, fit.effects_, fit.ranking_, fit.qvalues_)
            errors = (0, 0) if one_class else squared_errors(fit, later)
            rows.append((name, run, *found, *errors))
    if has_r():
        peer = "voom" if study.startswith("rnaseq") else "limma-trend"
        tests = r_tests(peer, [(given, y, None) for given, _, y, *_ in splits])
        for run, ((*_, t, _), (q, own)) in enumerate(zip(splits, tests, strict=True)):
            rows.append((PEER, run, *outcome(t, own, stats.rankdata(-abs(own)), q)))
    columns = ["confirmation", "selected", "wrong", "any", "raw", "shrunken"]
    results = pd.DataFrame(rows, columns=["method", "run", *columns])
    return results.assign(study=study, size=size)


def named(table, corner):
    return markdown(table.reindex(list(NAMES)).dropna().rename(NAMES), corner)


def with_error(means, errors, style):
    return means.map(style.format) + errors.map(" ± {:.3f}".format)


def replication_table(results, size):
    rows = results[(results["size"] == size) & (results["study"] != YEAST)]
    yeast = results[(results["size"] == size) & (results["study"] == YEAST)]
    by_split = rows.pivot(
        index=["study", "run"], columns="method", values="confirmation"
    )
    gains = by_split.sub(by_split[REFERENCE], axis="index")
    print(gains.groupby("study").mean().round(3).to_string(), end="\n\n")
    totals, yeast = (
        part.groupby("method")[["selected", "wrong"]].mean() for part in (rows, yeast)
    )
    whole = "{:,.0f}".format
    table = {
        "Confirmation": by_split.mean().map("{:.2f}".format),
        'Less that of "trend"': with_error(gains.mean(), gains.sem(), "{:+.3f}"),
        "Selected": totals["selected"].map(whole),
        "Wrong signs": (totals["wrong"] / totals["selected"]).map("{:.1%}".format),
        "Yeast: wrong signs": yeast["wrong"].map(whole)
        + " of "
        + yeast["selected"].map(whole),
    }
    return named(pd.DataFrame(table), f"{size} against {size}")


def shrinkage_table(results):
    rows = results[results["method"] != PEER]
    totals = rows.groupby(["method", "size", "study"])[["raw", "shrunken"]].sum()
    ratios = totals["shrunken"] / totals["raw"]
    print(ratios.unstack(["method", "size"]).round(2).to_string(), end="\n\n")
    table = ratios.groupby(["method", "size"]).agg(
        lambda r: f"{r.median():.2f} ({r.min():.2f} to {r.max():.2f})"
    )
    return named(table.unstack().add_suffix(" a class"), "Shrunken over raw")


def one_class_table(results):
    shares = results.pivot_table("any", "study", "method").astype(float)
    print(shares.round(2).to_string(), end="\n\n")
    overall = results.groupby("method")["any"]
    table = {
        "Splits that select anything": with_error(
            overall.mean(), overall.sem(), "{:.3f}"
        ),
        "In the worst study": shares.max().map("{:.2f}".format),
    }
    return named(pd.DataFrame(table), "One class, 3 against 3")


def main():
    given = read_options(__doc__, runs=20)

    def run(sizes, one_class, n_splits):
        return pd.concat(
            Parallel(given.jobs)(
                delayed(measure)(study, size, one_class, n_splits, given.seed)
                for study in [*STUDIES, YEAST]
                for size in sizes
            )
        )

    results = run((4, 10), False, given.runs)
    tables = [replication_table(results, size) for size in (4, 10)]
    tables.append(one_class_table(run((3,), True, 5 * given.runs)))
    show("\n\n".join(tables), "calibration.md", "replication.py", given.update)
    show(shrinkage_table(results), "effect-sizes.md", "replication.py", given.update)


if __name__ == "__main__":
    main()
