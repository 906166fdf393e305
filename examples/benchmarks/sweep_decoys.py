"""Real tables beside a copy with shuffled rows, whose columns are known to be null."""

import os
import warnings

import numpy as np
import pandas as pd
from calibration_noise import read_study
from sklearn import datasets

from skfdr import BHSelector, CountNormalizer, ODPSelector

ALPHA, NO_EVIDENCE, PLAIN_EVIDENCE = 0.05, 0.5, 1e-4


def tables():
    """Each table's name, X and y."""
    for name in ("breast_cancer", "wine", "digits"):
        yield name, *getattr(datasets, f"load_{name}")(return_X_y=True)
    X, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    yield "diabetes", X, y + 0.5  # A fraction makes it a quantity.
    if not os.environ.get("SKFDR_DATA"):
        return
    for name in ("metab_cachexia", "nir_gasoline", "breast_vdx", "breast_nki"):
        X, y, _ = read_study(name)
        yield name, X.to_numpy(), y.to_numpy()
        if name == "metab_cachexia":
            yield f"log {name}", np.log(X.to_numpy()), y.to_numpy()
    for name in ("micro_smokers", "long_endotoxin"):
        X, y, samples = read_study(name)
        last = ~samples["meta_subject"].duplicated(keep="last")
        X, y = X[last].to_numpy(), y[last].to_numpy()
        if name == "micro_smokers":
            X = CountNormalizer("total", min_count=1).fit_transform(X)
        yield name, X, y


def with_decoys(X, y, seed):
    """The selected columns, the decoys among them, and those against the F-test."""
    both = np.c_[X, np.random.default_rng(seed).permutation(X)]
    with warnings.catch_warnings(action="ignore"):
        selected = (
            ODPSelector(alpha=ALPHA, random_state=seed).fit(both, y).get_support()
        )
        plain = BHSelector().fit(both, y)
    return {
        "selected": selected.sum(),
        "decoys": selected[X.shape[1] :].sum(),
        "without evidence": np.sum(selected & (plain.pvalues_ > NO_EVIDENCE)),
        "left out": np.sum(~selected & (plain.qvalues_ < PLAIN_EVIDENCE)),
    }


def decoy_table(seed, n_runs):
    """For each table, the mean counts over the shuffles."""
    return pd.DataFrame(
        {
            name: pd.DataFrame(
                [with_decoys(X, y, seed + run) for run in range(n_runs)]
            ).mean()
            for name, X, y in tables()
        }
    ).T
