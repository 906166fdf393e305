"""What side information gains and costs.

    SKFDR_DATA=folder python examples/benchmarks/side_information.py PART --runs 100

"rates" simulates the FDR. "studies" splits real studies, beside R's IHW, and
"estrogen" takes the p-values of a weak effect with two rankings from stronger doses.
"steadiness" changes the seed and the order of the columns. "speed" takes CPU times.
"""

import argparse
import os
import resource
import subprocess
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from calibration_noise import gene_scales, one_class, read_study, two_classes
from sklearn.base import clone
from sklearn.cluster import KMeans

from skfdr import BHSelector, CountNormalizer, LocalFDR, ODPSelector, QValueEstimator
from skfdr.metrics import false_discovery_proportion
from skfdr.procedures import hypothesis_weights

SELECTORS = {
    "ODP": ODPSelector(random_state=0),
    "BH": BHSelector(),
    "q-value": QValueEstimator(),
    "local fdr": LocalFDR(),
}
INFORMATION = ("strong", "weak", "useless", "reversed", "loading", "modules")
OF_X = ("variance", "range", "mean", "gaps")
NOISES = (
    *(("normal", 200), ("normal", 2000), ("normal", 20_000)),
    *(("singh", 200), ("singh", 3000), ("leukemia", 2000), ("leukemia", 12_625)),
)
STUDIES = (
    *("leukemia_all", "prostate", "rnaseq_yeast", "array_alon", "array_chowdary"),
    *("array_golub", "array_gravier", "array_shipp", "array_singh", "array_west"),
    *("breast_vdx", "breast_nki"),
)
Y = np.repeat([0, 1], 6)
# A study has discoveries if BH selects so many genes on average.
ENOUGH = 5


def inform(kind, truth, noise, rng):
    """One column about the features. ``noise`` shows which of them are correlated."""
    if kind in ("loading", "modules"):
        return shared_noise(noise)[kind]
    shift = {"strong": 3, "weak": 1, "useless": 0, "reversed": -3}[kind]
    return rng.normal(size=truth.size) + shift * truth


def of_x(kind, X):
    """One column that a user can compute from X, without y."""
    return {
        "variance": np.nanvar(X, axis=0),
        "range": np.nanmax(X, axis=0) - np.nanmin(X, axis=0),
        "mean": np.nanmean(X, axis=0),
        "gaps": np.isnan(X).mean(axis=0),
    }[kind]


def shared_noise(noise):
    """Each feature's loading on the first factor, and its cluster among twenty."""
    centred = np.nan_to_num(noise - np.nanmean(noise, axis=0))
    unit = centred / np.linalg.norm(centred, axis=0).clip(1e-300)
    clusters = KMeans(min(20, unit.shape[1]), n_init=1, random_state=0).fit(unit.T)
    return {
        "loading": np.linalg.svd(unit, full_matrices=False)[2][0],
        "modules": pd.Categorical(clusters.labels_),
    }


@cache
def population(source, n_genes):
    if source == "normal":
        rng = np.random.default_rng(0)
        noise = rng.normal(size=(50, n_genes)) * gene_scales(n_genes, rng)
    else:
        noise = one_class(source)[:, :n_genes]
    return noise, shared_noise(noise)


def simulate(source, n_genes, share, rng):
    """X, the truth, and each kind of information."""
    noise, shared = population(source, n_genes)
    scales, truth = noise.std(axis=0), rng.permutation(n_genes) < share * n_genes
    X = rng.permutation(noise)[: Y.size]
    if source == "normal":
        X = rng.normal(size=X.shape) * scales
    effects = truth * rng.choice([-1, 1], n_genes) * rng.gamma(4, 0.4, n_genes) * scales
    own = {kind: inform(kind, truth, noise, rng) for kind in INFORMATION[:4]}
    return X + np.outer(Y, effects), truth, own | shared


def wide(values):
    """With the last level of the index as columns, in the order of the rows."""
    rows, columns = values.index.droplevel(-1), values.index.get_level_values(-1)
    return values.unstack().loc[rows.unique(), columns.unique()]


def rates(seed, n_runs, noises):
    for source, n_genes in noises:
        rows = []
        for share in (0, 0.1):
            for run in range(n_runs):
                rng = np.random.default_rng([seed, n_genes, int(10 * share), run])
                X, truth, informations = simulate(source, n_genes, share, rng)
                for name, kind, selected in selections(X, informations, source):
                    fdp = false_discovery_proportion(truth, selected)
                    rows.append((share, name, kind, fdp, np.sum(selected & truth)))
        table = pd.DataFrame(rows, columns=["true", "fit", "kind", "fdr", "found"])
        groups = table.groupby(["true", "fit", "kind"], sort=False)
        means = groups.mean()
        cells = means.apply("{0.fdr:.3f}/{0.found:.1f}".format, axis=1)
        print(f"\n{source}, {n_genes} genes: FDR / true genes at 0.1; local fdr at 0.2")
        print(wide(cells).to_string())
        print(f"Standard errors up to {groups['fdr'].sem().max():.3f}", flush=True)


def selections(X, informations, source):
    kinds = INFORMATION[:4] if source == "normal" else INFORMATION
    for name, selector in SELECTORS.items():
        fit, alpha = clone(selector), 0.2 if name == "local fdr" else 0.1
        yield name, "none", fit.set_params(alpha=alpha).fit(X, Y).get_support()
        p = fit.pvalues_
        for kind in kinds:
            fit.set_params(side_information=informations[kind])
            yield name, kind, fit.fit(X, Y).get_support()
        for kind in kinds if name == "BH" else ():
            fit.set_params(side_information=informations[kind])
            yield "BH, p-values", kind, fit.fit_pvalues(p).get_support()


def ihw(studies, alpha=0.05):
    """The CPU seconds and adjusted p-values for each pair of p-values and covariate."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "values")
        np.concatenate([np.r_[p.size, p, side] for p, side in studies]).tofile(path)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, path, str(alpha)], check=True)
        results = np.fromfile(path).reshape(len(studies), -1)
    return results[:, 0], results[:, 1:]


def split(study, rng):
    """Six samples a class, the p-values of eight others, and the effect in the rest."""
    classes = two_classes(study)
    if study.startswith("rnaseq"):
        logs = CountNormalizer().fit_transform(np.vstack(classes))
        classes = np.split(np.array(logs), [len(classes[0])])
    a, b = map(rng.permutation, classes)
    earlier = BHSelector("trend").fit(np.r_[a[6:14], b[6:14]], np.repeat([0, 1], 8))
    rest = np.nanmean(b[14:], axis=0) - np.nanmean(a[14:], axis=0)
    return np.r_[a[:6], b[:6]], earlier.pvalues_, rest


@cache
def other_cohort():
    """The p-values of breast_nki for the genes of breast_vdx; NaN for the absent."""
    earlier = BHSelector("trend").fit(*read_study("breast_nki")[:2]).summary()
    return earlier["pvalue"].reindex(read_study("breast_vdx")[0].columns).to_numpy()


def split_cohorts(rng):
    a, b = map(rng.permutation, two_classes("breast_vdx"))
    rest = np.nanmean(b[6:], axis=0) - np.nanmean(a[6:], axis=0)
    return np.r_[a[:6], b[:6]], other_cohort(), rest


def compare(splits):
    """The mean number of genes that each method selects, and of wrong signs in them."""
    rows, for_ihw = [], []
    for X, side, rest in splits:
        wrong = np.nanmean(X[6:], axis=0) - np.nanmean(X[:6], axis=0)
        wrong = np.sign(wrong) != np.sign(rest)
        for name, selector in SELECTORS.items():
            for label, given in ((name, None), (f"{name} +", side)):
                fit = clone(selector).set_params(side_information=given).fit(X, Y)
                rows.append((label, fit.get_support(), wrong))
            if name == "BH":  # IHW takes no NaN, so the unknown get the last place.
                for_ihw.append((fit.pvalues_, np.nan_to_num(side, nan=1), wrong))
    adjusted = ihw([study[:2] for study in for_ihw])[1]
    rows += [("IHW", q <= 0.05, s[2]) for q, s in zip(adjusted, for_ihw, strict=True)]
    counts = [(name, chosen.sum(), wrong[chosen].sum()) for name, chosen, wrong in rows]
    table = pd.DataFrame(counts, columns=["method", "genes", "wrong"])
    return table.groupby("method", sort=False).mean()


def studies(seed, n_runs):
    rng = np.random.default_rng(seed)
    tables = {s: compare([split(s, rng) for _ in range(n_runs)]) for s in STUDIES}
    across = compare([split_cohorts(rng) for _ in range(n_runs)])
    table = pd.concat(tables | {"vdx, given nki": across})
    genes, wrong = (wide(table[name]) for name in ("genes", "wrong"))
    print("Genes at the default alpha; + is with side information")
    print(genes.round().astype(int).to_string())
    print(f"\nWrong signs, in %\n{(100 * wrong / genes).round(1).to_string()}")
    some = [study for study in STUDIES if genes.loc[study, "BH"] >= ENOUGH]
    arrays = [study for study in some if study != "rnaseq_yeast"]
    print(f"\nOver the {len(some)} studies where BH selects {ENOUGH} genes")
    ratios = {}
    for name in SELECTORS:
        for other in (name, "IHW"):
            new, old = genes[f"{name} +"], genes[other]
            ratios[f"{name} + over {other}"] = {
                "geometric mean": np.exp(np.log(new[some] / old[some]).mean()),
                "sum": new[some].sum() / old[some].sum(),
                "sum without yeast": new[arrays].sum() / old[arrays].sum(),
            }
    print(pd.DataFrame(ratios).T.round(2).to_string())
    for label, chosen in {"all": some, "without yeast": arrays}.items():
        shares = 100 * wrong.loc[chosen].sum() / genes.loc[chosen].sum()
        print(f"Wrong signs in %, {label}:", shares.round(2).to_dict())


def estrogen():
    table = pd.read_csv(Path(os.environ["SKFDR_DATA"], "pvalues_estrogen.csv.gz"))
    p, genes = table.pop("pvalue").to_numpy(), {}
    for name, side in table.items():
        errors = {"IHW": ihw([(p, side.to_numpy())], 0.1)[1][0]}
        for kind in BHSelector, QValueEstimator:
            selector = kind(side_information=side.to_numpy()).fit_pvalues(p)
            errors[kind.__name__] = selector.qvalues_
        genes[name] = {method: np.sum(q <= 0.1) for method, q in errors.items()}
    print(f"Genes at 0.1\n{pd.DataFrame(genes).to_string()}")


def steadiness(seed, n_runs):
    rng, rows = np.random.default_rng(seed), []
    for study in ("array_chowdary", "array_golub", "breast_vdx", "rnaseq_yeast"):
        for _ in range(n_runs):
            X, earlier, _ = split(study, rng)
            order = rng.permutation(X.shape[1])
            for name, selector in SELECTORS.items():
                for label, side in ((name, None), (f"{name} +", earlier)):
                    fit = clone(selector).set_params(side_information=side)
                    first = fit.fit(X, Y).get_support()
                    seeded = fit.set_params(random_state=1).fit(X, Y).get_support()
                    fit.set_params(random_state=0)
                    fit.set_params(
                        side_information=None if side is None else side[order]
                    )
                    moved = fit.fit(X[:, order], Y).get_support()
                    changes = np.sum(seeded != first), np.sum(moved != first[order])
                    rows.append((label, study, first.sum(), *changes))
    table = pd.DataFrame(rows, columns=["fit", "study", "genes", "seed", "order"])
    sums = table.groupby(["fit", "study"], sort=False).sum()
    shares = 100 * sums[["seed", "order"]].div(sums["genes"], axis=0)
    print(f"Changed genes, in % of the list\n{shares.unstack().round(2).to_string()}")


def seconds(function, *arguments, repeats=7):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def speed(seed):
    rng = np.random.default_rng(seed)

    def study(size):
        side = rng.random(size)
        return rng.random(size) ** (1 + 3 * (side < 0.1)), side

    p, side = study(20_000)
    ours = seconds(BHSelector(side_information=side).fit_pvalues, p)
    print(f"20,000 p-values: {ours:.3f} s, and IHW {ihw([(p, side)])[0][0]:.2f} s")
    X, y, _ = read_study("leukemia_all")
    for table, labels in ((X, y), (X.iloc[:12, :2000], Y)):
        side = pd.Series(rng.random(table.shape[1]), table.columns).sort_values()
        plain, weighted = (
            seconds(ODPSelector(side_information=given).fit, table, labels)
            for given in (None, side)
        )
        print(f"ODP on {table.shape}: {plain:.3f} s, and {weighted:.3f} s with it")
    p, side = study(10_000_000)
    for name, function in {
        "hypothesis_weights": lambda: hypothesis_weights(p, side),
        "BHSelector": lambda: BHSelector(side_information=side).fit_pvalues(p),
    }.items():
        spent = seconds(function, repeats=1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"10 million p-values, {name}: {spent:.1f} s, peak so far {peak:.2f} GB")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = "rates", "studies", "estrogen", "steadiness", "speed"
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--noise", type=int, nargs="*", help="positions in NOISES")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.part == "rates":
        noises = [NOISES[j] for j in given.noise] if given.noise else NOISES
        rates(given.seed, given.runs, noises)
    elif given.part == "estrogen":
        estrogen()
    elif given.part == "speed":
        speed(given.seed)
    else:
        {"studies": studies, "steadiness": steadiness}[given.part](
            given.seed, given.runs
        )


if __name__ == "__main__":
    main()
