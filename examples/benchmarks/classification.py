"""How well a model predicts new samples after each kind of selection, in real studies.

    SKFDR_DATA=folder python examples/benchmarks/classification.py --jobs 2

A few samples of each class train the pipeline, and the rest test it. Whatever is tuned
is chosen by three-fold cross-validation among the training samples. It prints each
study's figures and then their means, which --update writes in docs/pipelines.md.
--panels compares panels of 5 and 10 genes instead.
"""

import time
import timeit
import warnings
from functools import partial
from zlib import crc32

import numpy as np
import pandas as pd
from calibration_noise import read_study
from classification_peers import lasso_order, lassos, rfe_order, shrunken_centroids
from joblib import Parallel, delayed
from pages import markdown, read_options, show
from sklearn.base import clone
from sklearn.feature_selection import SelectFdr, SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, KFold, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from skfdr import (
    BHSelector,
    CountNormalizer,
    EvidenceScaler,
    ODPSelector,
    PanelSelector,
)

ARRAYS = [
    "alon",
    "chowdary",
    "gibson",
    "golub",
    "gravier",
    "khan",
    "shipp",
    "singh",
    "sorlie",
    "west",
]
# All the studies with two classes of more than 8 samples, in alphabetical order.
STUDIES = [
    *(f"array_{name}" for name in ARRAYS),
    *[
        "leukemia_all",
        "prostate",
        "prot_cptac",
        "rnaseq_pickrell",
        "rnaseq_yeast",
        "sc_kang",
    ],
]
# The constants and the defaults of both estimators were chosen on these alone.
DEVELOPMENT = STUDIES[::2]
# The held-out half has few studies of many classes, so panels also face these five.
CELL_TYPES = "sc_kang, cell types"
SURVIVAL = ["surv_dlbcl", "surv_vdv"]
CLASSIFIERS = {
    "Logistic": LogisticRegression(max_iter=1000),
    "SVC": SVC(),
    "Neighbours": KNeighborsClassifier(3),
}
SIZES = [10, 50, 200, 1000]
OURS, TUNED, FIXED = "`EvidenceScaler`", "`SelectKBest`, tuned", "`SelectKBest`, 50"
PANEL, BEST, PANEL_SIZES = "`PanelSelector`", "`SelectKBest`", [5, 10]
# The penalty is the same for every method, and is not tuned.
COX = CoxPHSurvivalAnalysis(alpha=100)


def balanced_accuracy(model, X, y):
    return 100 * balanced_accuracy_score(y, model.predict(X))


def concordance(model, X, y):
    return 100 * model.score(X, y)


class Fold:
    """A training set and a test set, prepared once for all the models."""

    def __init__(self, X, y, train, test, are_counts):
        self.given, self.y = (X[train], X[test]), (y[train], y[test])
        if are_counts:
            self.given = self.through(CountNormalizer())
        # scikit-learn's selectors refuse NaN. Both steps treat each gene alone.
        steps = make_pipeline(SimpleImputer(keep_empty_features=True), StandardScaler())
        self.standard = self.through(steps)
        self.centred = [part * steps[-1].scale_ for part in self.standard]
        # SelectKBest has no score for survival, so ours ranks the genes for it.
        ranker = BHSelector() if y.dtype.names else SelectKBest()
        scores = np.nan_to_num(ranker.fit(self.standard[0], self.y[0]).scores_)
        self.best_first = np.argsort(-scores, kind="stable")

    def through(self, step):
        step.fit(self.given[0], self.y[0])
        return [step.transform(part) for part in self.given]

    def columns(self, chosen):
        return [part[:, chosen] for part in self.standard]

    def best(self, k):
        return self.columns(self.best_first[:k])

    def score(self, model, measure, parts):
        if parts[0].shape[1] == 0:  # With nothing to go on, a model can only guess.
            return 100 / np.unique(self.y[0]).size
        return measure(clone(model).fit(parts[0], self.y[0]), parts[1], self.y[1])


def evaluate(X, y, train, test, are_counts):
    """Each model's score on the test samples, after each method."""
    is_survival = bool(y.dtype.names)
    models, measure, sizes, splitter = (
        ({"Cox": COX}, concordance, SIZES[:3], KFold(3))
        if is_survival
        else (CLASSIFIERS, balanced_accuracy, SIZES, StratifiedKFold(3))
    )
    outer = Fold(X, y, train, test, are_counts)
    inner = [
        Fold(X, y, train[fit], train[held_out], are_counts)
        for fit, held_out in splitter.split(train, y[train])
    ]
    odp = ODPSelector(min_features=20, random_state=0).fit(outer.given[0], y[train])
    inputs = {
        OURS: outer.through(EvidenceScaler()),
        FIXED: outer.best(50),
        "ODP, at least 20": outer.columns(odp.get_support()),
    }
    if not is_survival:
        fdr = SelectFdr().fit(outer.standard[0], y[train])
        inputs["`SelectFdr`"] = outer.columns(fdr.get_support())
        inputs |= {"All, standardised": outer.standard, "All, centred": outer.centred}
    for name, model in models.items():
        trials = [[f.score(model, measure, f.best(k)) for f in inner] for k in sizes]
        tuned = outer.best(sizes[np.mean(trials, axis=1).argmax()])
        for method, parts in {**inputs, TUNED: tuned}.items():
            yield name, method, outer.score(model, measure, parts)
    if is_survival:
        return
    # These select for themselves, so they stand against each of the classifiers.
    for method, grid in [
        ("Shrunken centroids", shrunken_centroids()),
        ("Lasso", lassos()),
    ]:
        trials = [[f.score(m, measure, f.centred) for f in inner] for m in grid]
        best = grid[np.mean(trials, axis=1).argmax()]
        score = outer.score(best, measure, outer.centred)
        yield from ((name, method, score) for name in models)


def evaluate_panels(X, y, train, test, are_counts):
    """One model's score on the test samples, for each size and kind of panel."""
    fold = Fold(X, y, train, test, are_counts)
    panel = PanelSelector(max(PANEL_SIZES)).fit(fold.given[0], y[train])
    orders = {PANEL: panel.order_, BEST: fold.best_first}
    model, measure = COX, concordance
    if not y.dtype.names:
        model, measure = CLASSIFIERS["Logistic"], balanced_accuracy
        for method, peer in [("Lasso's path", lasso_order), ("RFE", rfe_order)]:
            orders[method] = peer(fold.standard[0], y[train], max(PANEL_SIZES))
    for method, order in orders.items():
        for k in PANEL_SIZES:
            yield k, method, fold.score(model, measure, fold.columns(order[:k]))


def read_classes(study):
    X, y, samples = read_study(study.split(",")[0])
    return X, samples["meta_cell_type"] if study == CELL_TYPES else y


def class_splits(study, size, n_splits, seed, permuted):
    """Classes too small to leave a test sample are left out."""
    X, y = read_classes(study)
    large = (y.map(y.value_counts()) > size).to_numpy()
    X, y = X.to_numpy(dtype=float)[large], pd.factorize(y[large])[0]
    for run in range(n_splits if np.unique(y).size > 1 else 0):
        rng = np.random.default_rng([seed, crc32(study.encode()), size, run])
        y = rng.permutation(y) if permuted else y
        members = [rng.permutation(np.flatnonzero(y == k)) for k in np.unique(y)]
        train = np.concatenate([rows[:size] for rows in members])
        yield X, y, train, np.setdiff1d(np.arange(y.size), train)


def survival_splits(study, n_splits, seed):
    """Two thirds of the patients train the model."""
    X, events, samples = read_study(study)
    y = Surv.from_arrays(events, samples["meta_time"])
    for run in range(n_splits):
        order = np.random.default_rng([seed, run]).permutation(y.size)
        yield X.to_numpy(), y, *np.split(order, [2 * y.size // 3])


def measure_study(evaluate, study, size, n_splits, seed, permuted):
    warnings.simplefilter("ignore")
    splits = (
        survival_splits(study, n_splits, seed)
        if size is None
        else class_splits(study, size, n_splits, seed, permuted)
    )
    are_counts = study.startswith(("rnaseq", "sc_"))
    return [
        (study, size, run, np.unique(split[1]).size, *row)
        for run, split in enumerate(splits)
        for row in evaluate(*split, are_counts)
    ]


def table(results, by, ours=OURS, peer=TUNED, lead="Lead over tuned"):
    """Mean scores, and our lead over a peer with its error over the splits."""
    wide = results.pivot(
        index=["study", "run", "model"], columns="method", values="score"
    )
    wide = wide[[ours, peer, *(m for m in wide if m not in (ours, peer))]]
    means, leads = wide.groupby(by).mean(), wide[ours] - wide[peer]
    errors = leads.groupby([by, "run"]).mean().groupby(by).sem()
    shown = means.map("{:.1f}".format)
    shown[lead] = [
        f"{points:+.1f} ± {error:.1f}"
        for points, error in zip(means[ours] - means[peer], errors, strict=True)
    ]
    return shown


def report_classes(results):
    def mean(rows, label):
        means = rows.groupby(["run", "model", "method"], as_index=False)["score"].mean()
        return table(means.assign(study=label), "study")

    def means(size):
        rows = results[results["size"] == size]
        seen = rows["study"].isin(DEVELOPMENT)
        for name, part in [("held-out", rows[~seen]), ("development", rows[seen])]:
            n_studies = part["study"].nunique()
            yield mean(part, f"{size} a class, {n_studies} {name} studies")

    small = results[results["size"] == 8]
    held_out = small[~small["study"].isin(DEVELOPMENT)]
    by_study = table(small, "study").rename(
        lambda study: study + "*" * (study in DEVELOPMENT)
    )
    print(markdown(table(held_out, "model"), "8 a class, held-out studies"), end="\n\n")
    print(markdown(by_study, "8 a class (* development)"), end="\n\n")
    return markdown(pd.concat([*means(8), *means(20)]), "Mean of the classifiers")


def report_panels(classes, survival):
    def means(rows):
        keys = ["study", "run", "model", "method"]
        rows = rows.groupby(keys, as_index=False)["score"].mean()
        rows["study"] += ", " + rows["model"].map("{:2} genes".format)
        return table(rows, "study", PANEL, BEST, "Lead over `SelectKBest`")

    def label(rows):
        kind = np.where(rows["classes"] > 2, "3 to 5 classes", "2 classes")
        return rows.assign(study=kind + rows["size"].map(", {:2} a class".format))

    seen = classes["study"].isin(DEVELOPMENT)
    many = classes[classes["classes"] > 2].assign(model=0)
    many["study"] += many["size"].map(", {} a class".format)
    many = many.groupby(["study", "run", "model", "method"], as_index=False)[
        "score"
    ].mean()
    print(table(many, "study", PANEL, BEST, "Lead").to_string(), end="\n\n")
    print(markdown(means(label(classes[seen])), "Development studies"), end="\n\n")
    print(markdown(means(survival), "Concordance"), end="\n\n")
    return markdown(means(label(classes[~seen])), "Held-out studies").replace("  ", " ")


def time_against_search():
    X, y, train, _ = next(class_splits("leukemia_all", 8, 1, 0, False))
    model = CLASSIFIERS["Logistic"]
    peer = make_pipeline(SelectKBest(), StandardScaler(), model)
    for name, estimator in [
        (OURS, make_pipeline(EvidenceScaler(), model)),
        (TUNED, GridSearchCV(peer, {"selectkbest__k": SIZES}, cv=3)),
    ]:
        fit = partial(estimator.fit, X[train], y[train])
        print(f"{name}: {np.median(timeit.repeat(fit, number=1, repeat=15)):.3f} s")
    panel = PanelSelector().fit(X, y)
    for rows in train, slice(None):
        ours, own = (
            np.median(timeit.repeat(fit, timer=time.process_time, number=1, repeat=15))
            for fit in (
                partial(e.fit, X[rows], y[rows]) for e in (panel, panel.selector_)
            )
        )
        print(f"{PANEL}, {len(y[rows])} samples: {ours / own:.2f} times its selector")


def main():
    given = read_options(
        __doc__,
        runs=20,
        permuted="shuffle the classes first",
        panels="compare panels of a few genes",
        speed="time our pipeline against the search, and a panel against its selector",
    )
    if given.speed:
        time_against_search()
        return

    def run(studies, sizes):
        compare = evaluate_panels if given.panels else evaluate
        parts = Parallel(given.jobs)(
            delayed(measure_study)(
                compare, s, size, given.runs, given.seed, given.permuted
            )
            for s in studies
            for size in sizes
        )
        columns = ["study", "size", "run", "classes", "model", "method", "score"]
        return pd.DataFrame([row for rows in parts for row in rows], columns=columns)

    if given.permuted:
        results = run(STUDIES, [8])
        results["score"] -= 100 / results["classes"]
        leads = results.groupby(["method", "study", "run"])["score"].mean()
        print("Points above chance", leads.groupby("method").agg(["mean", "sem"]))
        return
    if given.panels:
        classes, survival = run([*STUDIES, CELL_TYPES], [8, 20]), run(SURVIVAL, [None])
        text = report_panels(classes, survival)
        show(text, "pipelines.md", "classification.py --panels", given.update)
        return
    survival = table(run(SURVIVAL, [None]), "study")
    survival = survival.rename(columns=lambda c: c.replace("`SelectKBest`", "Best k"))
    print(markdown(survival, "Concordance"), end="\n\n")
    text = report_classes(run(STUDIES, [8, 20]))
    show(text, "pipelines.md", "classification.py", given.update)


if __name__ == "__main__":
    main()
