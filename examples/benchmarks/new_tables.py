"""How often ordinary test folds of real studies are taken for another cohort.

    SKFDR_DATA=folder python examples/benchmarks/cohort_alarms.py

The folds are those of five-fold cross-validation, and all that 8 samples a class leave.
The first samples of each fold are also transformed alone, as a clinic would.
"""

import warnings
from itertools import chain

import numpy as np
import pandas as pd
from classification import STUDIES, class_splits
from pages import read_options
from sklearn.model_selection import StratifiedKFold

from skfdr import CountNormalizer, EvidenceScaler, PanelSelector

N_ALONE = 5


def warns(step, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        step.transform(X)
    return bool(caught)


def folds(study, n_splits, seed):
    splits = list(class_splits(study, 8, n_splits, seed, False))
    X, y, *_ = splits[0]
    fifths = StratifiedKFold(5, shuffle=True, random_state=seed).split(X, y)
    for train, test in chain(fifths, (split[2:] for split in splits)):
        parts = X[train], X[np.random.default_rng(seed).permutation(test)]
        if study.startswith(("rnaseq", "sc_")):
            normalizer = CountNormalizer().fit(parts[0])
            parts = map(normalizer.transform, parts)
        yield y[train], *parts


def main():
    given, rows = read_options(__doc__, runs=10), []
    warnings.simplefilter("ignore")
    for study in [*STUDIES, "breast_vdx", "breast_nki"]:
        for y, train, test in folds(study, given.runs, given.seed):
            for step in EvidenceScaler().fit(train, y), PanelSelector().fit(train, y):
                name = type(step).__name__
                rows.append((study, name, "fold", warns(step, test)))
                rows += [
                    (study, name, "alone", warns(step, [x])) for x in test[:N_ALONE]
                ]
    table = pd.DataFrame(rows, columns=["study", "step", "given", "warns"])
    print(table.groupby(["given", "step"])["warns"].agg(["sum", "size", "mean"]))
    print(table[table["warns"]].value_counts(["given", "step", "study"], sort=False))


if __name__ == "__main__":
    main()
