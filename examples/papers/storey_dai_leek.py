"""Storey, Dai and Leek (2005): Table 1, Figures 2, 4 and 6, and over-fitting.

It needs ``hedenfalk.csv.gz`` in the folder ``SKFDR_DATA``. Every method is judged on
the same bootstrap rows. "raw ODP" is the paper's algorithm, with its raw residuals.
"ODP" is the paper's statistic, ``method="storey"``, on the rescaled resamples that the
other methods see. "calibrated" is this library's default, which the paper lacks.

Run it with ``python examples/papers/storey_dai_leek.py [picture.png]``. The figures are
printed as tables, and are also drawn if a file is named.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import SplineTransformer

from skfdr import ODPSelector, QValueEstimator, SAMSelector
from skfdr._design._nested import group_design
from skfdr._seed import draw_seed
from skfdr.datasets import make_odp_scenario
from skfdr.plot import DiscoveriesDisplay
from skfdr.procedures import empirical_pvalues, qvalues
from skfdr.resampling._resampler import Resampler

N_RESAMPLES = 1000
N_SEEDS = 5
N_OVERFITTING_RUNS = 50
N_SCENARIO_RUNS = 20
LEVELS = np.arange(1, 11) / 100

# Table 1: the least, median and greatest percentage by which the ODP calls more genes.
TABLE_1 = {
    2: {
        "SAM": (29, 43, 72),
        "t/F": (52, 86, 185),
        "shrunken": (34, 52, 77),
        "nonpar. Bayes": (58, 87, 117),
        "posterior odds": (44, 60, 113),
    },
    3: {
        "SAM": (76, 92, 211),
        "t/F": (63, 82, 407),
        "shrunken": (61, 69, 154),
        "nonpar. Bayes": (76, 92, 211),
    },
}
# Figure 2 has curves only. Sections 5.2 and 5.3 give these points of it.
FIGURE_2 = {
    2: "ODP 117 and the others 41 to 68 at 0.03; ODP 232 and 115 to 153 at 0.05",
    3: "at 0.03, the ODP calls 123% to 217% more than the others",
}
# The same goes for Figure 6, in section 5.3.
FIGURE_6 = {
    2: "the ODP's top 100 rank nearly as low as 600 by other methods",
    3: "the ODP's top 200 rank lower than 400 by other methods",
}


def read_hedenfalk(folder, n_groups):
    """Section 5.1: 3,169 genes on the log2 scale, without the unclear sample."""
    table = pd.read_csv(Path(folder) / "hedenfalk.csv.gz", index_col=0)
    table = table[table["label"] != "unclear"]
    label, ratios = table["label"], table.drop(columns="label")
    rows = label.isin(["BRCA1", "BRCA2"]) | (n_groups == 3)
    X = np.log2(ratios.loc[rows, (ratios <= 20).all()].to_numpy())
    return X, np.unique(label[rows], return_inverse=True)[1]


def analysis_of_variance(X, y):
    """Give each gene's root mean square between groups and its variance within.

    For two groups the former has a sign, so that ``effect / sqrt(variance)`` is t.
    """
    sizes = np.bincount(y)
    means = np.array([X[y == group].mean(axis=0) for group in range(sizes.size)])
    effect = np.sqrt(sizes @ (means - X.mean(axis=0)) ** 2 / (sizes.size - 1))
    if sizes.size == 2:
        effect *= np.sign(means[1] - means[0])
    return effect, np.sum((X - means[y]) ** 2, axis=0) / (y.size - sizes.size)


def resampled_analyses(X, y, seed, n_resamples):
    """The same for the resamples that the selectors draw, by their private stream."""
    resampler = Resampler(group_design(y), "bootstrap", n_resamples, draw_seed(seed))
    analyses = [
        analysis_of_variance(null_data, y)
        for index in range(resampler.n_batches)
        for null_data in resampler.null_data(X, resampler.batch(index))
    ]
    return np.stack(analyses, axis=1)


def nonparametric_bayes(observed, null):
    """Efron et al. (2001): log f / f0 of a damped t, observed and under the null.

    The damping is the 90th percentile of the standard deviations. The ratio is a
    logistic regression, on a spline, of observed scores against 20 null sets of them.
    """
    damping = np.quantile(np.sqrt(observed[1]), 0.9)
    z, null_z = (effect / (damping + np.sqrt(var)) for effect, var in (observed, null))
    scores = np.r_[z, null_z[:20].ravel()][:, None]
    knots = np.quantile(z, [0.005, 0.25, 0.5, 0.75, 0.995])[:, None]
    spline = SplineTransformer(knots=knots, extrapolation="linear", include_bias=False)
    model = LogisticRegression(C=1e6, solver="newton-cholesky")
    model.fit(spline.fit_transform(scores), np.arange(scores.size) < z.size)
    grid = np.linspace(min(z.min(), null_z.min()), max(z.max(), null_z.max()), 2000)
    log_ratio = model.decision_function(spline.transform(grid[:, None]))
    return np.interp(z, grid, log_ratio), np.interp(null_z, grid, log_ratio)


def posterior_odds(observed, null, df, share=0.01):
    """Lonnstedt and Speed (2002): the log odds B, observed and under the null.

    Variances have an inverse gamma prior. A ``share`` of the genes has a normal effect,
    which multiplies the variance of t by ``inflation``. Neither changes the ranking.
    """
    _, prior_df, _, prior_variance = stats.f.fit(observed[1], 10, fdfn=df, floc=0)
    total_df = df + prior_df
    t2, null_t2 = (
        effect**2 * total_df / (df * variance + prior_df * prior_variance)
        for effect, variance in (observed, null)
    )
    inflation = t2[t2 >= np.quantile(t2, 1 - share)].mean()
    base = np.log(share / (1 - share) / np.sqrt(inflation))
    return (
        base + (total_df + 1) / 2 * np.log((total_df + t) / (total_df + t / inflation))
        for t in (t2, null_t2)
    )


def make_selectors(seed, n_resamples=N_RESAMPLES):
    same = {"n_resamples": n_resamples, "random_state": seed}
    return {
        "ODP": ODPSelector(method="storey", null="bootstrap", **same),
        "calibrated": ODPSelector(null="bootstrap", **same),
        "SAM": SAMSelector(null="bootstrap", **same),
        "t/F": QValueEstimator("f", null="bootstrap", **same),
        "shrunken": QValueEstimator("shrunken", null="bootstrap", **same),
    }


def all_methods(X, y, seed, n_resamples=N_RESAMPLES):
    """Return a table of q-values and one of ranks, with a column for each method."""
    selectors = make_selectors(seed, n_resamples)
    fits = {name: each.fit(X, y) for name, each in selectors.items()}
    q = pd.DataFrame({name: fit.qvalues_ for name, fit in fits.items()})
    ranks = pd.DataFrame({name: fit.ranking_ for name, fit in fits.items()})

    observed = analysis_of_variance(X, y)
    null = resampled_analyses(X, y, seed, n_resamples)
    f, null_f = (effect**2 / variance for effect, variance in (observed, null))
    ties = 3 / null_f.size  # Rounding may settle a few near ties either way.
    if not np.allclose(empirical_pvalues(f, null_f), fits["t/F"].pvalues_, atol=ties):
        raise RuntimeError("The script's resamples are not those of the selectors.")

    statistics = {"nonpar. Bayes": nonparametric_bayes(observed, null)}
    if y.max() == 1:
        statistics["posterior odds"] = posterior_odds(observed, null, y.size - 2)
    for name, (scores, null_scores) in statistics.items():
        q[name] = qvalues(empirical_pvalues(scores, null_scores))
        ranks[name] = stats.rankdata(-scores, "ordinal")
    return q, ranks


def raw_odp(seed):
    return ODPSelector(
        method="storey",
        null="raw_bootstrap",
        n_resamples=N_RESAMPLES,
        random_state=seed,
    )


def count_calls(q, levels):
    return pd.DataFrame({level: (q <= level).sum() for level in levels}).T


def print_comparison(tables, n_groups):
    """Print Figure 2 and Table 1 from one table of q-values for each seed."""
    counts = [count_calls(q, LEVELS) for q in tables]
    print(f"\nFigure 2, {n_groups} groups: genes called at each q-value, seed 0")
    print(f"Paper: {FIGURE_2[n_groups]}\n{counts[0].to_string()}")
    by_level = pd.concat(counts).loc[[0.03, 0.05]].groupby(level=0)
    ranges = by_level.min().astype(str) + "-" + by_level.max().astype(str)
    print(f"Range over {N_SEEDS} seeds\n{ranges.to_string()}")

    rows = {}
    for name, published in TABLE_1[n_groups].items():
        gains = [100 * (each["ODP"] / each[name] - 1).loc[0.02:] for each in counts]
        medians = [gain.median() for gain in gains]
        ours = gains[0].agg(["min", "median", "max"])
        rows[name] = [*published, *ours, min(medians), max(medians)]
    columns = [
        *(
            (who, what)
            for who in ("paper", "here")
            for what in ("min", "median", "max")
        ),
        *(("seeds' medians", what) for what in ("min", "max")),
    ]
    table = pd.DataFrame(rows, index=pd.MultiIndex.from_tuples(columns)).T
    print(f"\nTable 1, {n_groups} groups: % more genes by the ODP, FDR 0.02 to 0.10")
    print(table.to_string(float_format="{:.0f}".format))


def print_ranks(ranks, n_groups):
    """Figure 6: where the other methods put the ODP's best genes."""
    rows = {
        f"worst rank of the ODP's top {top}": ranks[ranks["ODP"] <= top].max()
        for top in (100, 200)
    }
    rows["shared among the top 200"] = (ranks[ranks["ODP"] <= 200] <= 200).sum()
    print(f"\nFigure 6, {n_groups} groups, seed 0. Paper: {FIGURE_6[n_groups]}")
    print(pd.DataFrame(rows).T.drop(columns="ODP").to_string())


def true_positives(scenario):
    """Figure 4: the mean true discoveries of each ranking, cut at each true FDR."""
    found = []
    for run in range(N_SCENARIO_RUNS):
        X, y, truth = make_odp_scenario(scenario, random_state=run)
        # Only SAM and the nonparametric Bayes method rank by the resamples.
        ranks = all_methods(X, y, run, n_resamples=50)[1]
        found.append(
            ranks.apply(lambda rank, truth=truth: truth[rank.argsort()].cumsum())
        )
    expected = sum(found) / len(found)
    fdr = 1 - expected.div(np.arange(1, len(expected) + 1), axis=0)
    curves = {level: expected[fdr <= level].max().fillna(0) for level in LEVELS}
    return pd.DataFrame(curves).T


def print_overfitting(X, y, rng):
    """Section 11: are the p-values of 1,000 genes that were made null uniform?"""
    pvalues = {"raw ODP": [], "ODP": [], "calibrated": [], "t/F": []}
    for run in range(N_OVERFITTING_RUNS):
        chosen = rng.choice(X.shape[1], 1000, replace=False)
        shuffled = X.copy()
        shuffled[:, chosen] = rng.permuted(X[:, chosen], axis=0)
        selectors = {"raw ODP": raw_odp(run), **make_selectors(run)}
        for name, found in pvalues.items():
            found.append(selectors[name].fit(shuffled, y).pvalues_[chosen])

    rows = {}
    for name, p in pvalues.items():
        ks = np.array([stats.kstest(run, "uniform").pvalue for run in p])
        rows[name] = {
            "runs with KS p < 0.05": f"{np.mean(ks < 0.05):.0%}",
            "KS p of the KS p-values": f"{stats.kstest(ks, 'uniform').pvalue:.2g}",
        }
        # The test is blind to the far tail, on which the FDR depends.
        for level in (0.05, 0.01, 0.001):
            ratios = np.mean(np.array(p) <= level, axis=1) / level
            rows[name][f"share of p <= {level}, over {level} (s.e.)"] = (
                f"{ratios.mean():.2f} ({stats.sem(ratios):.2f})"
            )
    print(f"\nOver-fitting, 2 groups, {N_OVERFITTING_RUNS} runs")
    print("Paper: the Kolmogorov-Smirnov (KS) p-values show no departure from uniform")
    print(pd.DataFrame(rows).to_string())


def draw_figures(qvalue_tables, curves, rank_tables, path):
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(12, 12), layout="constrained")
    top, middle, bottom = figure.subfigures(3)
    for ax, (n_groups, q) in zip(
        top.subplots(1, 2), qvalue_tables.items(), strict=True
    ):
        alphas = np.linspace(0, 0.1, 201)
        for name, calls in count_calls(q, alphas).items():
            DiscoveriesDisplay(alphas=alphas, n_discoveries=calls, name=name).plot(ax)
        ax.set(title=f"Figure 2, {n_groups} groups", xlabel="q-value cut-off")
    for ax, (name, table) in zip(middle.subplots(1, 4), curves.items(), strict=True):
        table.plot(ax=ax, legend=False, title=f"Figure 4, scenario {name}")
        ax.set(xlabel="True FDR", ylabel="Mean true discoveries")
    middle.legend(handles=middle.axes[0].lines, loc="outside right upper")
    axes = bottom.subplots(1, 2)
    for ax, (n_groups, ranks) in zip(axes, rank_tables.items(), strict=True):
        best = ranks[ranks["ODP"] <= 200].drop(columns="calibrated")
        best.plot(x="ODP", style=".", ms=4, ax=ax, title=f"Figure 6, {n_groups} groups")
        ax.axline((0, 0), slope=1, color="black")
        ax.set(xlabel="Rank by the ODP", ylabel="Rank by another method")
    figure.savefig(path)


def main():
    if not (folder := os.environ.get("SKFDR_DATA")):
        sys.exit("Set SKFDR_DATA to the folder that holds hedenfalk.csv.gz.")
    print(f"{N_RESAMPLES} bootstrap resamples")
    first_qvalues, first_ranks = {}, {}
    for n_groups in TABLE_1:
        X, y = read_hedenfalk(folder, n_groups)
        results = [all_methods(X, y, seed) for seed in range(N_SEEDS)]
        tables, ranks = zip(*results, strict=True)
        for seed, q in enumerate(tables):
            q["raw ODP"] = raw_odp(seed).fit(X, y).qvalues_
        print_comparison(tables, n_groups)
        print_ranks(ranks[0], n_groups)
        first_qvalues[n_groups], first_ranks[n_groups] = tables[0], ranks[0]
    curves = {scenario: true_positives(scenario) for scenario in "abcd"}
    print(f"\nFigure 4: true discoveries at a true FDR, {N_SCENARIO_RUNS} runs")
    print("Paper: 100 runs, and smaller gains for the ODP than with estimated q-values")
    table = pd.concat({name: each.loc[[0.05, 0.1]] for name, each in curves.items()})
    print(table.to_string(float_format="{:.0f}".format, na_rep=""))
    if len(sys.argv) > 1:
        draw_figures(first_qvalues, curves, first_ranks, sys.argv[1])
    print_overfitting(*read_hedenfalk(folder, 2), np.random.default_rng(0))


if __name__ == "__main__":
    main()
