"""The genes that the ODP and its peers select at 5% in real studies.

    SKFDR_DATA=folder python examples/benchmarks/real_studies.py

It prints two Markdown tables. The second is of the studies with spiked proteins, where
it is known which of the selected are false.
"""

import warnings
from itertools import combinations

import numpy as np
from calibration_noise import read_study, read_truth
from calibration_peers import has_r, peer_qvalues
from scipy import stats

from skfdr import CountNormalizer, IntensityNormalizer, ODPSelector, QValueEstimator
from skfdr.datasets import load_golub

SELECTORS = {
    "ODP": ODPSelector(random_state=0),
    'ODP, "equal"': ODPSelector(noise="equal", random_state=0),
    'ODP, "correlated"': ODPSelector(noise="correlated", random_state=0),
    "Moderated F": QValueEstimator("moderated"),
    'Moderated F, "correlated"': QValueEstimator("moderated", noise="correlated"),
}


def hedenfalk():
    X, y, _ = read_study("hedenfalk")
    X = np.log2(X.loc[:, (X[y != "unclear"] <= 20).all()])
    return X[y.str.startswith("BRCA")], y[y.str.startswith("BRCA")]


def studies():
    """Each is a name, X and y."""
    yield "Golub", *load_golub(return_X_y=True, as_frame=True)
    yield "Hedenfalk, BRCA1 v BRCA2", *hedenfalk()
    yield "Leukemia", *read_study("leukemia_all")[:2]
    yield "Prostate", *read_study("prostate")[:2]
    X, y, samples = read_study("rnaseq_yeast")
    good = y[~samples["meta_bad_replicate"].astype(bool)]
    y = good.groupby(good).head(5)
    yield "Yeast counts, 5 v 5", X.loc[y.index], y
    yield "Pasilla counts, no covariate", *read_study("rnaseq_pasilla")[:2]
    yield "Pickrell counts, by sex", *read_study("rnaseq_pickrell")[:2]


def normalised(X, stable):
    return IntensityNormalizer(control_features=stable).fit_transform(2**X)


def spike_ins():
    """Each is a name, the pairs of classes, X, y, the covariates and the truth."""
    X, y, samples = read_study("prot_cptac")
    labs, truth = samples["meta_lab"].astype("category"), read_truth("prot_cptac", X)
    for state, table in [("as supplied", X), ("normalised", normalised(X, X.columns))]:
        for pair in combinations(sorted(set(y)), 2):
            yield f"CPTAC {state}, {' v '.join(pair)}", [pair], table, y, labs, truth
    X, y, _ = read_study("prot_ionstar")
    truth = read_truth("prot_ionstar", X)
    study = normalised(X, truth == 0), y, None, truth
    yield "IonStar, a v b", [("a", "b")], *study
    yield "IonStar, all ten pairs", list(combinations(sorted(set(y)), 2)), *study


def print_spike_ins():
    print("\n| True / false |", " | ".join(SELECTORS), "|")
    print("|---" * (len(SELECTORS) + 1) + "|")
    for name, pairs, X, y, covariates, truth in spike_ins():
        entries = []
        for selector in SELECTORS.values():
            found = []
            for rows in map(y.isin, pairs):
                given = None if covariates is None else covariates[rows]
                selector.fit(X[rows], y[rows], covariates=given)
                found += truth[selector.get_support()].tolist()
            entries.append(f"{found.count(1):,} / {found.count(0)}")
        print(f"| {name} |", " | ".join(entries), "|")


def main():
    warnings.simplefilter("ignore")
    print("| Study |", " | ".join(SELECTORS), "| voom |")
    print("|---" * (len(SELECTORS) + 2) + "|")
    on_x_or_y = {}
    for name, X, y in studies():
        voom, entries = "", []
        if "counts" in name:
            counts = X
            X = CountNormalizer().set_output(transform="pandas").fit_transform(X)
            if has_r():
                study = counts[X.columns].to_numpy(), y == y.iloc[0], None
                voom = f"{np.sum(peer_qvalues('voom', name, [study])[0] <= 0.05):,}"
        for label, selector in SELECTORS.items():
            entries.append(f"{selector.fit(X, y).get_support().sum():,}")
            if "Pickrell" in name:
                best = selector.ranking_ <= 100
                on_x_or_y[label] = int(read_truth("rnaseq_pickrell", X)[best].sum())
        print(f"| {name} |", " | ".join(entries), f"| {voom} |")
    print_spike_ins()
    print("\nPickrell, genes on X or Y among the best 100:", on_x_or_y)

    X, y = hedenfalk()
    counts = [
        ODPSelector(random_state=s).fit(X, y).get_support().sum() for s in range(20)
    ]
    print(f"Hedenfalk, variation over 20 seeds: {stats.variation(counts, ddof=1):.1%}")


if __name__ == "__main__":
    main()
