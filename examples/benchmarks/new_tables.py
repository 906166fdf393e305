"""Whether a fitted model warns of a damaged table, and of no other.

    SKFDR_DATA=folder python examples/benchmarks/new_tables.py

Real studies give classes, survival times and quantities: an octane number, or the gene
that varies most. Clean tables are the folds of five-fold cross-validation, what 8
samples a class leave, and a random third, which is also damaged at random. A shifted
cohort is one class, or the highest third of a quantity, after training on the rest.
The check was designed on the studies of --development. Its last limits were chosen on
the others too, but for symbols_armstrong, and with another seed than the default.
--update writes the table in docs/panels.md.
"""

import warnings
from copy import deepcopy
from zlib import crc32

import numpy as np
import pandas as pd
from calibration_noise import read_study
from classification import COX, DEVELOPMENT, STUDIES
from pages import markdown, read_options, show
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import recall_score
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.util import Surv

from skfdr import CountNormalizer, EvidenceScaler, PanelSelector

DESIGNED_ON = {
    "classes": DEVELOPMENT,
    "a quantity": ["array_alon", "array_gibson", "array_shipp", "nir_gasoline"],
    "survival": ["surv_dlbcl"],
}
OTHERS = {
    "classes": [*STUDIES[1::2], "breast_vdx", "breast_nki", "symbols_armstrong"],
    "a quantity": [
        "array_chowdary",
        "array_golub",
        "array_singh",
        "breast_vdx",
        "symbols_armstrong",
    ],
    "survival": ["surv_vdv"],
}
MODELS = {
    "classes": LogisticRegression(max_iter=1000),
    "a quantity": Ridge(10),
    "survival": COX,
}
STEPS = [
    [EvidenceScaler()],
    [EvidenceScaler(PanelSelector())],
    [PanelSelector(), SimpleImputer(), StandardScaler()],
]
N_ALONE, N_DAMAGES = 5, 4
# Another unit multiplies raw values and adds to logarithms, whose base may differ too.
UNITS = [
    *((factor, 0) for factor in (1000, 10, 0.1, 0.001, np.log(2), np.log10(2))),
    *((1, np.log2(factor)) for factor in (1000, 10, 0.1, 0.001)),
]


def some(size, rng):
    return rng.permutation(size) < rng.uniform(0.05, 0.5) * size


def in_another_unit(X, rng):
    factor, offset = UNITS[rng.integers(len(UNITS))]
    return factor * X + offset


def on_another_platform(X, rng):
    """Each gene is stretched, and moved by typically 0.5 to 5 of its deviations."""
    means, size = np.nanmean(X, axis=0), X.shape[1]
    moves = rng.normal(0, 0.5 * 10 ** rng.random(), size) * np.nanstd(X, axis=0)
    return means + moves + (X - means) * rng.lognormal(0, 0.5, size)


DAMAGES = {
    "Zeros for absent genes": lambda X, rng: np.where(some(X.shape[1], rng), 0, X),
    "Another unit in some samples": lambda X, rng: np.where(
        some(len(X), rng)[:, None], in_another_unit(X, rng), X
    ),
    "Another unit in some genes": lambda X, rng: np.where(
        some(X.shape[1], rng), in_another_unit(X, rng), X
    ),
    "Raw for logged values": lambda X, rng: 2 ** X.clip(max=30),
    "Another platform": on_another_platform,
}
ROWS = [
    "**Damage that costs a tenth of the score warns**",
    *DAMAGES,
    "**A clean table warns**",
    "A clean sample alone warns",
    "y has moved, and `adapt` would lower the score",
    "**It would, and is advised**",
]


def read(study, kind):
    X, y, samples = read_study(study)
    X = X.to_numpy(dtype=float)
    if kind == "survival":
        return X, Surv.from_arrays(y, samples["meta_time"])
    if kind == "classes":
        large = (y.map(y.value_counts()) > 8).to_numpy()
        return X[large], pd.factorize(y[large])[0]
    if study == "nir_gasoline":
        return X, y.to_numpy()
    gene = X.var(axis=0).argmax()
    return np.delete(X, gene, axis=1), X[:, gene]


def splits(y, kind, rng):
    """Each is its purpose, the training rows and the test rows."""
    order = rng.permutation(y.size)
    labels = y[order] if kind == "classes" else None
    splitter = KFold if labels is None else StratifiedKFold
    for purpose, n_folds, n_used in ("clean", 5, 5), ("damaged", 3, 3):
        for train, test in list(splitter(n_folds).split(order, labels))[:n_used]:
            yield purpose, order[train], order[test]
    if kind == "classes":
        train = np.concatenate([order[labels == k][:8] for k in np.unique(y)])
        yield "clean", train, order[~np.isin(order, train)]
        test = order[: y.size // 2]
        yield "shifted", order[y.size // 2 :], test[y[test] == y[test[0]]]
    else:
        values = y if kind == "a quantity" else -y["time"]
        order = order[rng.random(y.size) < 0.9]
        order = order[np.argsort(values[order])]
        yield "shifted", *np.split(order, [2 * order.size // 3])


def cases(kind, study, n_runs, seed):
    """Each is a name, a fitted model, X, y and the score without damage."""
    X, y = read(study, kind)
    rng = np.random.default_rng([seed, crc32((kind + study).encode())])
    runs = (split for _ in range(n_runs) for split in splits(y, kind, rng))
    for purpose, train, test in runs:
        old, new = X[train], X[test]
        if study.startswith(("rnaseq", "sc_")):
            old, new = map(CountNormalizer().fit(old).transform, (old, new))
        for steps in STEPS:
            model = clone(make_pipeline(*steps, MODELS[kind])).fit(old, y[train])
            if purpose == "shifted":
                yield "shifted", model, new, y[test], None
                continue
            yield "clean", model, new, y[test], None
            if purpose == "clean":
                yield from (
                    ("alone", model, x[None], None, None) for x in new[:N_ALONE]
                )
            elif (clean := score(model, new, y[test])) > 0:
                for name, damage in [*DAMAGES.items()] * N_DAMAGES:
                    yield name, model, damage(new, rng), y[test], clean


def score(model, X, y):
    """Balanced accuracy, R squared or concordance."""
    if not isinstance(model[-1], LogisticRegression):
        return model.score(X, y)
    return recall_score(y, model.predict(X), labels=np.unique(y), average="macro")


def messages(model, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.predict(X)
    return " ".join(str(warning.message) for warning in caught)


def judge(name, model, X, y, clean):
    """What happened, as pairs of a row of the table and whether it counts there."""
    if name in DAMAGES:
        if score(model, X, y) <= 0.9 * clean:
            warns = bool(messages(model, X))
            yield name, warns
            yield ROWS[0], warns
    elif name == "shifted" and hasattr(model[0], "adapt"):
        advised, adapted = ".adapt(" in messages(model, X), deepcopy(model)
        adapted[0].adapt(X)
        harms = score(adapted, X, y) < score(model, X, y)
        yield ROWS[-2], harms
        yield ROWS[-1], harms and advised
    elif name != "shifted":
        yield ROWS[-3 if name == "alone" else -4], bool(messages(model, X))


def main():
    given = read_options(__doc__, runs=3, development="use the other set of studies")
    warnings.simplefilter("ignore")
    studies = DESIGNED_ON if given.development else OTHERS
    seed = given.seed + (0 if given.development else 100)
    rows = [
        (kind, study, *outcome)
        for kind in studies
        for study in studies[kind]
        for case in cases(kind, study, given.runs, seed)
        for outcome in judge(*case)
    ]
    results = pd.DataFrame(rows, columns=["kind", "study", "case", "counts"])
    print(results.pivot_table("counts", "study", "case").T.round(3).to_string())
    results = pd.concat([results, results.assign(kind="all")])
    table = results.groupby(["case", "kind"])["counts"].agg(
        lambda counts: f"{counts.mean():.1%} of {counts.size:,}"
    )
    table = table.unstack(fill_value="").loc[ROWS, [*MODELS, "all"]]
    text = markdown(table.rename(columns=str.capitalize), "Case")
    show(text, "panels.md", "new_tables.py", given.update)


if __name__ == "__main__":
    main()
