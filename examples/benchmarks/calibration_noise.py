"""The noise and the effects from which calibration_cells.py builds its studies."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from skfdr import IntensityNormalizer
from skfdr.datasets import load_golub

FILES = {
    "leukemia": "leukemia_all",
    "prostate": "prostate",
    "yeast": "rnaseq_yeast",
    "pickrell": "rnaseq_pickrell",
    "gibson": "array_gibson",
    "singh": "array_singh",
    "lymphoma": "surv_dlbcl",
}
PROTEINS = ("ionstar", "cptac")


def read_study(name):
    """X, y and the covariates of a file in the folder that SKFDR_DATA names."""
    X = pd.read_csv(Path(os.environ["SKFDR_DATA"], f"{name}.csv.gz"), index_col=0)
    covariates = X.filter(regex="^meta_")
    return X.drop(columns=["label", *covariates]), X["label"], covariates


@cache
def one_class(source):
    """The samples of a study's largest class, among which nothing differs by design."""
    if source == "golub":
        X, y = load_golub(return_X_y=True)
        return X[y == 0]
    X, y, covariates = read_study(FILES[source])
    if source in ("gibson", "lymphoma"):  # All their samples: random labels mix them.
        return X.to_numpy()
    if source == "yeast":
        X = X[(y == "WT") & ~covariates["meta_bad_replicate"].astype(bool)].to_numpy()
    else:
        X = X[y == y.mode()[0]].to_numpy()
    return X[:, X.mean(axis=0) >= 2] if source in ("yeast", "pickrell") else X


@cache
def two_classes(study):
    """The samples of the largest class, and those of the next."""
    X, y, samples = read_study(study)
    if study == "rnaseq_yeast":
        good = ~samples["meta_bad_replicate"].astype(bool)
        X, y = X[good], y[good]
    if study.startswith("rnaseq"):
        X = X.loc[:, X.mean() >= 10]
    return [X[y == label].to_numpy() for label in y.value_counts().index[:2]]


def read_truth(name, X):
    path = Path(os.environ["SKFDR_DATA"], f"{name}.truth.csv.gz")
    return pd.read_csv(path, index_col=0).iloc[:, 0].reindex(X.columns)


@cache
def background(source):
    """The proteins of a spike-in study that were not spiked, with their own gaps."""
    X = read_study(f"prot_{source}")[0]
    X = X.loc[:, read_truth(f"prot_{source}", X) == 0]
    return IntensityNormalizer().fit_transform(2**X).to_numpy()


def gene_scales(n_genes, rng):
    """Standard deviations from the moderated F's own prior: 0.3, with 4 df."""
    return 0.3 * np.sqrt(4 / rng.chisquare(4, n_genes))


def draw(source, n_samples, n_genes, rng, levels=None):
    """Samples and genes without any effect: simulated, or drawn from one real class.

    ``levels`` multiplies each sample's noise.
    """
    shape = n_samples, n_genes
    if source == "normal":
        noise = rng.normal(size=shape) * gene_scales(n_genes, rng)
        return noise if levels is None else noise * levels[:, None]
    if source == "t4":
        return rng.standard_t(4, shape) * gene_scales(n_genes, rng) / np.sqrt(2)
    values = one_class(source.removesuffix("-shuffled"))
    samples = rng.choice(values.shape[0], n_samples, replace=False)
    values = values[:, rng.choice(values.shape[1], n_genes, replace=False)]
    values, means = values[samples], values.mean(axis=0)
    if levels is not None:
        values = means + (values - means) * levels[:, None]
    return rng.permuted(values, axis=0) if source.endswith("-shuffled") else values


def draw_effects(n_genes, share, rng, scale=0.2, upward=0.75):
    """A share of the genes get an effect of size Gamma(4, scale), and the rest 0."""
    truth = np.arange(n_genes) < round(share * n_genes)
    signs = rng.choice([1, -1], n_genes, p=[upward, 1 - upward])
    return truth * signs * rng.gamma(4, scale, n_genes)
