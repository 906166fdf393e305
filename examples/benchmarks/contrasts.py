"""ContrastSelector's error rates, power, markers and speed.

    SKFDR_DATA=folder python examples/benchmarks/contrasts.py PART

``rates`` adds effects to real noise. ``sweep`` takes those random settings of sweep.py
that have three or more classes and no formula. ``markers`` looks for the known markers
of five blood cell types. ``speed`` needs R with limma.

In the tables, "genes" is the FDR over the genes, and "calls" the mean share of false
calls within the selected genes. "union" is the FDR of the separate lists together, and
"F" that of the same selector's F-test. "power" is the true genes over the F-test's.
"""

import argparse
import subprocess
import time
import warnings
from itertools import combinations, count, islice, product
from pathlib import Path

import numpy as np
import pandas as pd
from calibration_noise import draw, draw_effects, read_study
from sklearn.base import clone
from sweep import factors
from sweep_settings import OPTIONS, draw_setting
from sweep_studies import simulate

from skfdr import BHSelector, ContrastSelector, CountNormalizer, ODPSelector
from skfdr.metrics import false_discovery_proportion

ALPHAS, N_GENES = (0.05, 0.1), 2000
SOURCES = "leukemia", "singh", "lymphoma"
SIZES = (
    *((5, 5, 5), (4, 8, 12), (6, 6, 6, 6), (3, 4, 5, 6, 9)),
    *((5,) * 6, (3, 3, 3, 4, 4, 5, 6, 8)),
)
# The share of the genes that differ. In the last, few of a gene's contrasts are null.
PATTERNS = {"one class each": 0.1, "the same class": 1 / 3, "every class": 0.1}
PLAIN = BHSelector("trend", noise="unequal", baseline="auto")
# The usual markers of these blood cells.
MARKERS = {
    "B cells": ["CD79A", "MS4A1"],
    "CD14+ Monocytes": ["CD14", "LYZ", "S100A8"],
    "CD4 T cells": ["IL7R", "CD3D", "CCR7"],
    "CD8 T cells": ["CD8A", "NKG7", "CCL5", "GNLY"],
    "FCGR3A+ Monocytes": ["FCGR3A", "MS4A7"],
}


def measure(fitted, joint, truth, true_calls):
    """A row for each alpha; ``true_calls`` has a row for each gene, if it is known."""
    for alpha in ALPHAS:
        union = fitted.set_params(alpha=alpha, correction="separate").get_support()
        genes = fitted.set_params(correction="stagewise").get_support()
        by_f = joint.set_params(alpha=alpha).get_support()
        table = fitted.summary().iloc[fitted.ranking_ - 1]
        calls, within = table.filter(like="call_").to_numpy()[genes] != 0, np.nan
        if true_calls is not None:
            shares = np.sum(calls & ~true_calls[genes], axis=1) / calls.sum(axis=1)
            within = shares.sum() / max(genes.sum(), 1)
        yield {
            "alpha": alpha,
            "genes": false_discovery_proportion(truth, genes),
            "calls": within,
            "union": false_discovery_proportion(truth, union),
            "F": false_discovery_proportion(truth, by_f),
            "found": np.sum(genes & truth),
            "F found": np.sum(by_f & truth),
        }


def tabulate(rows, by):
    groups = rows.groupby(["alpha", *by])
    table = groups[["genes", "calls", "union", "F", "found"]].mean()
    table.insert(1, "error", groups["genes"].sem())
    table["power"] = table["found"] / groups["F found"].mean()
    print(table.assign(runs=groups.size()).round(3).to_string(), end="\n\n")


def class_means(pattern, n_classes, rng):
    effects = draw_effects(N_GENES, PATTERNS[pattern], rng, scale=0.6, upward=0.5)
    if pattern == "every class":
        return effects * rng.normal(0, 0.5, (n_classes, N_GENES))
    which = rng.integers(n_classes, size=N_GENES if pattern == "one class each" else 1)
    return effects * (np.arange(n_classes)[:, None] == which)


def contrast_weights(contrasts, k):
    unit = np.eye(k)
    if contrasts == "rest":
        return unit - (1 - unit) / (k - 1)
    pairs = np.array([unit[b] - unit[a] for a, b in combinations(range(k), 2)])
    return pairs if contrasts == "pairs" else pairs[: k - 1]


def rates(given):
    rows, selector = [], ODPSelector(random_state=0) if given.odp else PLAIN
    cells = enumerate(product(SIZES, PATTERNS))
    for (cell, (sizes, pattern)), run in product(cells, range(given.runs)):
        rng, k = np.random.default_rng([given.seed, cell, run]), len(sizes)
        y, source = np.repeat(range(k), sizes), SOURCES[run % len(SOURCES)]
        noise = draw(source, y.size, N_GENES, rng)
        means = class_means(pattern, k, rng)
        X = noise + means[y] * noise.std(axis=0)
        contrasts = given.contrasts
        if contrasts == "control":
            contrasts = [(c, 0) for c in range(1, k)]
        true_calls = np.abs(contrast_weights(given.contrasts, k) @ means).T > 1e-9
        fitted = ContrastSelector(selector, contrasts).fit(X, y)
        joint, truth = clone(selector).fit(X, y), true_calls.any(axis=1)
        labels = {"sizes": str(sizes), "pattern": pattern, "source": source}
        rows += [labels | row for row in measure(fitted, joint, truth, true_calls)]
    for by in ["sizes", "pattern"], ["sizes"], ["pattern"], ["source"], []:
        tabulate(pd.DataFrame(rows), by)


def sweep(given):
    drawn = ((n, draw_setting(np.random.default_rng([given.seed, n]))) for n in count())
    suited = ((n, s) for n, s in drawn if len(s.sizes) > 2 and not s.formula)
    rows = []
    for number, setting in islice(suited, given.settings):
        # A setting with one contrast moves the other classes in every gene.
        setting, k = setting._replace(contrast=False), len(setting.sizes)
        study = simulate(setting, [given.seed, number, 0])
        fitted = ContrastSelector(clone(PLAIN).set_params(**study.parameters))
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                fitted.fit(study.X, study.y, **study.arguments)
            except ValueError as error:
                print(f"{error}\n    {setting}")
                continue
        joint = clone(fitted.selector)
        if setting.min_effect:  # No F-test has a threshold, so one pair stands in.
            joint.set_params(contrast=(k - 1, 0))
        joint.fit(study.X, study.y, **study.arguments)
        true_calls = None
        if setting.one_sided:  # Only then is it known which class differs.
            true_calls = np.outer(study.truth, contrast_weights("pairs", k)[:, -1]) != 0
        labels = factors(setting) | {"warned": bool(caught), "setting": number}
        for row in measure(fitted, joint, study.truth, true_calls):
            unknown = ["F", "found", "F found"] * setting.min_effect
            rows.append(labels | row | dict.fromkeys(unknown, np.nan))
    rows = pd.DataFrame(rows)
    if given.output:
        rows.to_csv(given.output, index=False)
    silent = rows[~rows["warned"] & (rows["alpha"] == ALPHAS[0])]
    print("Of the fits that gave no warning:")
    for name in "kind", "true", "classes", "smallest_class", *OPTIONS:
        if silent[name].nunique() > 1:
            tabulate(silent, [name])
    print("Of all the fits:")
    tabulate(rows, ["warned"])
    tabulate(rows, [])


def markers(given):
    counts, _, cells = read_study("sc_kang")
    bulks = counts.groupby([cells["meta_cell_type"], cells["meta_sample"]]).sum()
    kind, sample = (bulks.index.get_level_values(level).to_numpy() for level in (0, 1))
    X = CountNormalizer().set_output(transform="pandas").fit_transform(bulks)
    with warnings.catch_warnings(action="always"):
        table = ContrastSelector(contrasts="rest").fit(X, kind, blocks=sample).results()
    for name, known in MARKERS.items():
        own = table[table["comparison"] == f"{name} - rest"]
        own = own.rename(lambda gene: gene.split("_ENSG")[0])
        ranks = own[["z", "effect"]].rank(ascending=False).astype(int)
        print(f"{name}, of {len(own)} genes: {' '.join(own['z'].nlargest(10).index)}")
        ranks = ranks.add_prefix("rank by ").assign(called=own["selected"])
        print(ranks.loc[known].to_string(), "\n")


def speed(given):
    rng, y = np.random.default_rng(given.seed), np.repeat(range(6), 5)
    values = rng.normal(size=(30, 20_000))
    values[y == 1] += draw_effects(20_000, 0.1, rng, scale=0.6, upward=0.5)
    pairs = [(b, a) for a, b in combinations(range(6), 2)]

    def loop(X):
        fits = [clone(PLAIN).set_params(contrast=pair).fit(X, y) for pair in pairs]
        return np.any([fitted.get_support() for fitted in fits], axis=0)

    def together(X):
        return ContrastSelector().fit(X, y).get_support()

    def seconds(job, X):
        start = time.process_time()
        job(X)
        return time.process_time() - start

    print(f"CPU seconds for 15 contrasts of 30 x 20,000, the least of {given.repeats}")
    for X in values, pd.DataFrame(values).add_prefix("gene"):
        runs = [(seconds(together, X), seconds(loop, X)) for _ in range(given.repeats)]
        own, looped = np.min(runs, axis=0)
        print(f"{type(X).__name__}: {own:.3f}, a loop {looped:.3f}: {own / looped:.2f}")
    fitted = ContrastSelector().fit(values, y)
    again = seconds(lambda _: fitted.set_params(alpha=0.1).get_support(), None)
    print(f"A new alpha: {again:.4f}")
    script = Path(__file__).with_suffix(".R")
    command = ["Rscript", script, "6", "5", "20000", str(given.repeats)]
    print(f"limma: {float(subprocess.check_output(command)):.3f}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = {part.__name__: part for part in (rates, sweep, markers, speed)}
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "--contrasts", choices=["pairs", "rest", "control"], default="pairs"
    )
    parser.add_argument("--odp", action="store_true", help="rates: wrap the ODP")
    parser.add_argument("--output", help="sweep: a CSV file for every setting")
    for name, default in {"runs": 24, "settings": 200, "repeats": 5, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    with warnings.catch_warnings(action="ignore"):
        parts[given.part](given)


if __name__ == "__main__":
    main()
