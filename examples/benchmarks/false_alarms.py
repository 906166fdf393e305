"""The warnings that real studies get, and how often clean simulated ones get any.

    SKFDR_DATA=folder python examples/benchmarks/false_alarms.py

The real studies are analysed as the manual advises, whole and with 5 samples a class.
"""

import warnings
from collections import Counter
from itertools import chain

import numpy as np
from calibration_cells import classes, log_counts
from calibration_noise import read_study
from classification import STUDIES
from sklearn.datasets import load_breast_cancer, load_digits, load_wine

from skfdr import BHSelector, CountNormalizer, EvidenceScaler, ODPSelector
from skfdr.datasets import make_counts

ODP = ODPSelector(n_resamples=200, random_state=0)
N_RUNS = 100


def messages(estimator, X, y, normalizer=None, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        X = X if normalizer is None else normalizer.fit_transform(X)
        estimator.fit(X, y, **arguments)
    return [str(warning.message)[:70] for warning in caught]


def real_studies():
    """Each is a name, X, y, a normalizer or None, and the arguments of fit."""
    for name in [*STUDIES, "hedenfalk", "prot_ionstar", "rnaseq_pasilla"]:
        X, y, samples = read_study(name)
        X = np.log2(X) if name == "hedenfalk" else X
        normalizer = CountNormalizer() if name.startswith("rnaseq") else None
        if name == "sc_kang":
            donor = samples["meta_donor"]
            arguments = {"units": donor.astype(str) + y, "blocks": donor}
            yield name, X, y, CountNormalizer("total", min_count=1), arguments
            continue
        given = samples.filter(["meta_lab", "meta_batch", "meta_sex"]).astype(
            "category"
        )
        yield name, X, y, normalizer, {"covariates": given}
        few = y.groupby(y).head(5).index
        yield f"{name}, 5 a class", X.loc[few], y[few], normalizer, {}


def other_tables():
    """Tables that are not of genes: more samples than features, pixels, spectra."""
    for load in load_breast_cancer, load_digits, load_wine:
        yield load.__name__, *load(return_X_y=True), None, {}
    yield "nir_gasoline", *read_study("nir_gasoline")[:2], None, {}


def main():
    for name, X, y, normalizer, arguments in chain(real_studies(), other_tables()):
        for estimator in ODP, EvidenceScaler():
            for message in messages(estimator, X, y, normalizer, **arguments):
                print(f"{name}, {type(estimator).__name__}: {message}")
    seen, rng = Counter(), np.random.default_rng(2027)
    for run in range(N_RUNS):
        size = (3, 4, 6, 10, 20)[run % 5]
        for X, y, _, normalizer in [
            (*classes("normal", (size, size), 0.1 * (run % 2), rng), None),
            (*classes("t4", (size, size, size), 0.3, rng, upward=0.5), None),
            (*log_counts((size, size), 2000, 0.1, rng), None),
            (*make_counts(n_per_group=size, random_state=rng), CountNormalizer()),
        ]:
            contrast = (1, 0) if y.max() > 1 else None
            selector = BHSelector("trend", contrast=contrast)
            seen.update(m[:40] for m in messages(selector, X, y, normalizer))
    print(f"Warnings in {4 * N_RUNS} clean fits:", dict(seen))


if __name__ == "__main__":
    main()
